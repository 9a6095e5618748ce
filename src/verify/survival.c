#include "verify/survival.h"

#include <stdlib.h>
#include <string.h>

typedef struct {
    double key, second; /* its stratum and time; or its score */
    int row;
    int first, last; /* the event times at which it is at risk */
    bool is_event;
} Row;

struct PdAuditedTimes {
    int m, count, times;
    bool by_efron;
    const double *s, *offset;
    Row *rows;  /* those that are ever at risk, by their last time */
    int *start; /* of each time's in that list */
    /* Scratch. */
    long double *risk, *tree, *for_others, *for_events;
    Row *sorted;
    int *place;
};

static int by_keys(const void *left, const void *right) {
    const Row *a = left, *b = right;
    return a->key != b->key ? (a->key > b->key) - (a->key < b->key)
                            : (a->second > b->second) - (a->second < b->second);
}

/* How many of the sorted keys come before `key`, or with `or_equal` not after it. */
static int count_before(const Row *keys, int count, Row key, bool or_equal) {
    int low = 0;
    while (low < count) {
        int middle = low + (count - low) / 2;
        if (by_keys(&keys[middle], &key) < or_equal)
            low = middle + 1;
        else
            count = middle;
    }
    return low;
}

static void place_rows(PdAuditedTimes *self, int count, const double *start) {
    Row *events = self->sorted;
    qsort(self->rows, (size_t)count, sizeof(Row), by_keys);
    for (const Row *row = self->rows; row < self->rows + count; row++)
        if (row->is_event && (self->times == 0 || by_keys(&events[self->times - 1], row) != 0))
            events[self->times++] = *row;
    for (int k = 0; k < count; k++) {
        Row row = self->rows[k],
            entry = {.key = row.key, .second = start ? start[row.row] : -INFINITY};
        row.first = count_before(events, self->times, entry, true);
        row.last = count_before(events, self->times, row, true) - 1;
        if (row.first > row.last) continue;
        self->rows[self->count++] = row;
        self->start[row.last + 1] = self->count;
    }
}

PdAuditedTimes *pd_audited_times(PdArena *arena, int m, const double *time, const double *s,
                                 const double *offset, const PdSurvival *survival, bool by_efron) {
    PdAuditedTimes self = {.m = m,
                           .by_efron = by_efron,
                           .s = s,
                           .offset = offset,
                           .rows = pd_allocate(arena, m, sizeof(Row)),
                           .sorted = pd_allocate(arena, m, sizeof(Row)),
                           .start = pd_allocate(arena, m + 1, sizeof(int)),
                           .place = pd_allocate(arena, m, sizeof(int))};
    long double **lists[] = {&self.risk, &self.tree, &self.for_others, &self.for_events};
    for (size_t k = 0; k < sizeof lists / sizeof *lists; k++)
        *lists[k] = pd_allocate(arena, m + 1, sizeof(long double));
    if (arena->code) return NULL;
    int count = 0;
    for (int i = 0; i < m; i++)
        if (s[i] > 0)
            self.rows[count++] =
                (Row){pd_stratum_of(survival, i), time[i], i, .is_event = survival->event[i]};
    place_rows(&self, count, survival->start);
    return pd_duplicate(arena, &self, 1, sizeof self);
}

static void tree_add(long double *tree, int size, int place, long double value) {
    for (place++; place <= size; place += place & -place) tree[place] += value;
}

/* Of the places up to and with this one. */
static long double tree_sum(const long double *tree, int place) {
    long double sum = 0;
    for (place++; place > 0; place -= place & -place) sum += tree[place];
    return sum;
}

static void clear_tree(const PdAuditedTimes *self) {
    memset(self->tree, 0, (size_t)(self->count + 1) * sizeof *self->tree);
}

/* The weight of a time's events, and into how many terms the method cuts it. */
static long double weigh_events(const PdAuditedTimes *self, int t, int *terms) {
    long double weight = 0;
    *terms = 0;
    for (int k = self->start[t]; k < self->start[t + 1]; k++)
        if (self->rows[k].is_event) weight += self->s[self->rows[k].row], ++*terms;
    if (!self->by_efron) *terms = 1;
    return weight;
}

double pd_audited_floor(const PdAuditedTimes *self) {
    long double floor = 0;
    for (int t = 0, d = 0; t < self->times; t++) {
        long double weight = weigh_events(self, t, &d);
        for (int k = 1; k <= d; k++) floor += weight / d * logl(weight * k / d);
    }
    return (double)floor;
}

static long double score_of(const PdAuditedTimes *self, const double *z, int k) {
    int row = self->rows[k].row;
    return (long double)z[row] + self->offset[row];
}

/* Going back in time, rows only join the risk set. The tree leaves out those yet to enter. */
static long double add_time(const PdAuditedTimes *self, const double *z, int t) {
    long double of_events = 0, loss = 0;
    for (int k = self->start[t]; k < self->start[t + 1]; k++) {
        self->risk[k] = self->s[self->rows[k].row] * expl(score_of(self, z, k));
        if (!self->rows[k].is_event)
            tree_add(self->tree, self->times, self->rows[k].first, self->risk[k]);
    }
    long double others = tree_sum(self->tree, t);
    for (int k = self->start[t]; k < self->start[t + 1]; k++) {
        if (!self->rows[k].is_event) continue;
        of_events += self->risk[k], loss -= self->s[self->rows[k].row] * score_of(self, z, k);
        tree_add(self->tree, self->times, self->rows[k].first, self->risk[k]);
    }
    int d = 0;
    long double weight = weigh_events(self, t, &d);
    self->for_others[t] = self->for_events[t] = 0;
    for (int k = 1; k <= d; k++) {
        long double share = (long double)k / d, at_risk = others + share * of_events;
        loss += weight / d * logl(at_risk / (weight * share));
        self->for_others[t] += weight / d / at_risk,
            self->for_events[t] += weight / d * share / at_risk;
    }
    return loss;
}

/* The tree holds the hazard of the times so far, from the latest back. */
static void find_residual(const PdAuditedTimes *self, double *theta) {
    memset(theta, 0, (size_t)self->m * sizeof *theta);
    clear_tree(self);
    for (int t = 0; t < self->times; t++) {
        for (int k = self->start[t]; k < self->start[t + 1]; k++) {
            const Row *row = &self->rows[k];
            long double hazard = tree_sum(self->tree, self->times - 1 - row->first) +
                                 (row->is_event ? self->for_events[t] : self->for_others[t]);
            theta[row->row] = (double)(self->s[row->row] * row->is_event - self->risk[k] * hazard);
        }
        tree_add(self->tree, self->times, self->times - 1 - t, self->for_others[t]);
    }
}

double pd_audited_cox(const PdAuditedTimes *self, const double *z, double *theta) {
    long double loss = 0;
    clear_tree(self);
    for (int t = self->times - 1; t >= 0; t--) loss += add_time(self, z, t);
    if (theta) find_residual(self, theta);
    return isfinite(loss) ? (double)loss : INFINITY;
}

/* Of row k with the events in the tree that score at least `margin` less. */
static long double pairs_so_far(const PdAuditedTimes *self, const double *z, int k, double margin) {
    Row limit = {.key = (double)score_of(self, z, k) - margin};
    return self->s[self->rows[k].row] *
           tree_sum(self->tree, count_before(self->sorted, self->count, limit, true) - 1);
}

/* Each row at risk is paired with the events from its first time up to its last. Those are counted
 * as the events so far at its end, less the events so far at its beginning. */
static long double count_pairs(const PdAuditedTimes *self, const double *z, double margin) {
    Row *scores = self->sorted;
    long double pairs = 0;
    for (int k = 0; k < self->count; k++) scores[k] = (Row){.key = (double)score_of(self, z, k)};
    qsort(scores, (size_t)self->count, sizeof *scores, by_keys);
    /* Lists of the rows by their first time: the heads in `for_others`, the links in `place`. */
    for (int t = 0; t < self->times; t++) self->for_others[t] = -1;
    for (int k = 0; k < self->count; k++) {
        self->place[k] = (int)self->for_others[self->rows[k].first];
        self->for_others[self->rows[k].first] = k;
    }
    clear_tree(self);
    for (int t = 0; t < self->times; t++) {
        for (int k = (int)self->for_others[t]; k >= 0; k = self->place[k])
            pairs -= pairs_so_far(self, z, k, margin);
        for (int k = self->start[t]; k < self->start[t + 1]; k++)
            if (self->rows[k].is_event) pairs += pairs_so_far(self, z, k, margin);
        for (int k = self->start[t]; k < self->start[t + 1]; k++)
            if (self->rows[k].is_event)
                tree_add(self->tree, self->count,
                         count_before(scores, self->count,
                                      (Row){.key = (double)score_of(self, z, k)}, false),
                         self->s[self->rows[k].row]);
        for (int k = self->start[t]; k < self->start[t + 1]; k++)
            if (!self->rows[k].is_event) pairs += pairs_so_far(self, z, k, margin);
    }
    return pairs;
}

double pd_audited_discordance(const PdAuditedTimes *self, const double *z, double margin) {
    return (double)(count_pairs(self, z, margin) / count_pairs(self, z, -INFINITY));
}
