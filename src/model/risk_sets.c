#include "model/risk_sets.h"

#include "base/vector.h"

static bool is_later(const PdRows *rows, int i, int j) {
    double own = pd_stratum_of(rows->survival, i), other = pd_stratum_of(rows->survival, j);
    return own != other ? own > other : rows->b[i] > rows->b[j];
}

/* A row of weight 0 may have lost its time, so it is never compared. */
static void number_times(PdRiskSets *sets, const PdRows *rows) {
    const PdSurvival *survival = rows->survival;
    for (int k = 0; k < survival->count; k++) {
        int i = survival->order[k];
        if (rows->s[i] == 0 || !survival->event[i]) continue;
        if (sets->times == 0 || is_later(rows, i, sets->row[sets->times - 1]))
            sets->row[sets->times++] = i;
        sets->is_event[i] = true;
        sets->weight[sets->times - 1] += rows->s[i];
        sets->tied[sets->times - 1]++;
    }
}

/* The first of those times that is after `start`. */
static int first_after(const PdRiskSets *sets, const PdRows *rows, int low, int high,
                       double start) {
    while (low < high) {
        int middle = low + (high - low) / 2;
        if (rows->b[sets->row[middle]] > start)
            high = middle;
        else
            low = middle + 1;
    }
    return low;
}

static void find_runs(PdRiskSets *sets, const PdRows *rows) {
    const PdSurvival *survival = rows->survival;
    for (int k = 0, first = 0, end = 0; k < survival->count; k++) {
        int i = survival->order[k];
        if (rows->s[i] == 0) continue;
        while (end < sets->times && !is_later(rows, sets->row[end], i)) end++;
        while (first < end &&
               pd_stratum_of(survival, sets->row[first]) != pd_stratum_of(survival, i))
            first++;
        sets->first[i] =
            survival->start ? first_after(sets, rows, first, end, survival->start[i]) : first;
        sets->end[i] = end - sets->is_event[i];
    }
}

/* The last time at which it is at risk; under `first` if there is none. */
static int last_of(const PdRiskSets *sets, int i) {
    return sets->end[i] - !sets->is_event[i];
}

/* Leaves each time's era in `era`, as the first time of that. */
static void find_eras(PdRiskSets *sets, int m, int *era) {
    for (int t = 0; t < sets->times; t++) era[t] = t;
    for (int i = 0; i < m; i++)
        if (last_of(sets, i) >= sets->first[i])
            era[last_of(sets, i)] = (int)pd_min(era[last_of(sets, i)], sets->first[i]);
    for (int t = sets->times - 1, reach = t; t >= 0; t--)
        sets->opens_era[t] = (reach = (int)pd_min(reach, era[t])) == t;
    for (int t = 0; t < sets->times; t++) era[t] = sets->opens_era[t] ? t : era[t - 1];
    for (int i = 0; i < m; i++)
        sets->has_late_entry |= sets->first[i] < sets->end[i] && !sets->opens_era[sets->first[i]];
}

static void shift_offsets(PdRiskSets *sets, const PdRows *rows, const int *era) {
    for (int t = 0; t < sets->times; t++) sets->shift[t] = -INFINITY;
    for (int pass = 0; pass < 2; pass++)
        for (int i = 0; i < rows->m; i++) {
            if (last_of(sets, i) < sets->first[i]) continue;
            double *shift = &sets->shift[era[sets->first[i]]];
            *shift = pd_fmax(*shift, pd_row_offset(rows, i));
            sets->base[i] = pd_row_offset(rows, i) - *shift;
        }
    for (int t = 0; t < sets->times; t++) sets->shift[t] = sets->shift[era[t]];
}

static void find_floor(PdRiskSets *sets) {
    for (int t = 0; t < sets->times; t++) {
        double logs = 0, d = sets->tied[t];
        for (int k = 1; k < sets->tied[t]; k++) logs += log(k / d);
        sets->floor += sets->weight[t] * (log(sets->weight[t]) + logs / d);
    }
}

PdRiskSets *pd_risk_sets_make(PdArena *arena, const PdRows *rows, bool by_efron) {
    int64_t m = rows->m, events = 0;
    for (int i = 0; i < m; i++) events += rows->s[i] > 0 && rows->survival->event[i];
    PdRiskSets sets = {.first = pd_allocate(arena, m, sizeof(int)),
                       .end = pd_allocate(arena, m, sizeof(int)),
                       .is_event = pd_allocate(arena, m, sizeof(bool)),
                       .base = pd_allocate_reals(arena, m),
                       .risk = pd_allocate_reals(arena, m),
                       .row = pd_allocate(arena, events, sizeof(int)),
                       .tied = pd_allocate(arena, events, sizeof(int)),
                       .weight = pd_allocate_reals(arena, events)};
    if (arena->code) return NULL;
    number_times(&sets, rows);
    find_runs(&sets, rows);
    int64_t times = sets.times;
    int *era = pd_allocate(arena, times, sizeof *era);
    sets.opens_era = pd_allocate(arena, times, sizeof(bool));
    sets.shift = pd_allocate_reals(arena, times);
    sets.sums = pd_allocate_reals(arena, PD_TIME_SUMS * times);
    sets.terms = pd_allocate_reals(arena, PD_TIME_SUMS * times);
    sets.moments = pd_allocate_reals(arena, PD_TIME_MOMENTS * times);
    sets.tree = pd_allocate_reals(arena, 2 * times);
    if (arena->code) return NULL;
    for (int t = 0; t < times && !by_efron; t++) sets.tied[t] = 1;
    find_eras(&sets, rows->m, era);
    shift_offsets(&sets, rows, era);
    find_floor(&sets);
    pd_free(arena, era);
    return pd_duplicate(arena, &sets, 1, sizeof sets);
}

/* If a third of the rows have events, each at a time of its own. */
double pd_risk_sets_bytes(double m) {
    double row = 2 * sizeof(int) + 2 * sizeof(double) + 1,
           time = 2 * sizeof(int) + sizeof(double) * (2 * PD_TIME_SUMS + PD_TIME_MOMENTS + 4);
    return m * (row + time / 3);
}

bool pd_has_comparisons(const PdRiskSets *sets, int m) {
    for (int i = 0; i < m; i++)
        if (sets->first[i] < sets->end[i]) return true;
    return false;
}

/* A run that begins with its era belongs to a cumulative sum. Any other is cut into the nodes of a
 * segment tree, whose leaf for time t is at `times` + t, and whose node k has the children 2k and
 * 2k + 1. */

void pd_sum_by_time(const PdRows *rows, const double *values, double *sums) {
    const PdRiskSets *sets = rows->risk_sets;
    int64_t times = sets->times;
    double *tree = sets->tree;
    pd_zero(PD_TIME_SUMS * times, sums);
    if (sets->has_late_entry) pd_zero(2 * times, tree);
    for (int i = 0, row = rows->first; i < rows->m; i++, row++) {
        int64_t first = sets->first[row], end = sets->end[row];
        if (sets->is_event[row]) sums[times + end] += values[i];
        if (first >= end) continue;
        if (sets->opens_era[first]) {
            sums[end - 1] += values[i];
            continue;
        }
        for (first += times, end += times; first < end; first /= 2, end /= 2) {
            if (first & 1) tree[first++] += values[i];
            if (end & 1) tree[--end] += values[i];
        }
    }
    for (int64_t t = times - 1; t > 0; t--)
        if (!sets->opens_era[t]) sums[t - 1] += sums[t];
    if (!sets->has_late_entry) return;
    for (int64_t k = 2; k < 2 * times; k++) tree[k] += tree[k / 2];
    pd_axpy(times, 1, tree + times, sums);
}

void pd_sum_by_row(const PdRows *rows, double *terms, double *values) {
    const PdRiskSets *sets = rows->risk_sets;
    int64_t times = sets->times;
    double *tree = sets->tree;
    if (sets->has_late_entry) {
        pd_copy(times, terms, tree + times);
        for (int64_t k = times - 1; k > 0; k--) tree[k] = tree[2 * k] + tree[2 * k + 1];
    }
    for (int64_t t = 1; t < times; t++)
        if (!sets->opens_era[t]) terms[t] += terms[t - 1];
    for (int i = 0, row = rows->first; i < rows->m; i++, row++) {
        int64_t first = sets->first[row], end = sets->end[row];
        values[i] = sets->is_event[row] ? terms[times + end] : 0;
        if (first >= end) continue;
        if (sets->opens_era[first]) {
            values[i] += terms[end - 1];
            continue;
        }
        for (first += times, end += times; first < end; first /= 2, end /= 2) {
            if (first & 1) values[i] += tree[first++];
            if (end & 1) values[i] += tree[--end];
        }
    }
}
