#include "problem/contents.h"

#include <stdlib.h>

#include "base/error.h"
#include "base/exchange.h"
#include "base/mix.h"

typedef pardal_code Check(const double *values, int count);

static pardal_code keep_rows(PdProblem *problem, const void *values, Check *check,
                             const void **kept) {
    bool first = problem->comm.rank == 0;
    void *copy = pd_duplicate(&problem->arena, first ? values : NULL, problem->a.m, sizeof(double));
    pardal_code code = !copy            ? PARDAL_ERROR_MEMORY
                       : first && check ? check(copy, problem->a.m)
                                        : PARDAL_OK;
    code = pd_agree(&problem->comm, code);
    if (!code) pd_broadcast(&problem->comm, copy, (size_t)problem->a.m * sizeof(double));
    pd_free(&problem->arena, code ? copy : *kept);
    if (!code) *kept = copy;
    return code;
}

pardal_code pd_check_target(const double *b, int m) {
    for (int i = 0; i < m; i++)
        if (fabs(b[i]) > PD_LARGEST_ENTRY)
            return pd_fail(PARDAL_ERROR_INPUT,
                           "b has %s at row %d (counting from 0); correct it or remove the row",
                           isinf(b[i]) ? "Inf" : "a value too large to square", i);
    return PARDAL_OK;
}

static pardal_code check_sample_weights(const double *weights, int m) {
    double sum = 0;
    for (int i = 0; i < m; i++) {
        if (weights[i] < 0 || weights[i] > PD_LARGEST_ENTRY)
            return pd_fail(
                PARDAL_ERROR_INPUT,
                "sample weight %d is %g; --sample-weights must be finite, and not negative", i,
                weights[i]);
        sum += weights[i];
    }
    return sum != 0
               ? PARDAL_OK
               : pd_fail(PARDAL_ERROR_INPUT,
                         "all sample weights are 0; give at least one row a weight above zero");
}

pardal_code pd_set_target(PdProblem *problem, const double *b) {
    const void *kept = problem->samples.given[PD_TARGET];
    pardal_code code = keep_rows(problem, b, pd_check_target, &kept);
    problem->b = problem->samples.given[PD_TARGET] = kept;
    return code;
}

/* A value is missing if either part is, and only its real part then says so. */
pardal_code pd_set_complex_target(PdProblem *problem, const double *b) {
    int64_t m = problem->a.m;
    PdArena arena = {0};
    double *parts = pd_allocate_reals(&arena, 2 * m);
    for (int64_t i = 0; parts && problem->comm.rank == 0 && i < m; i++) {
        bool is_missing = isnan(b[2 * i]) || isnan(b[2 * i + 1]);
        parts[i] = is_missing ? NAN : b[2 * i], parts[m + i] = is_missing ? 0 : b[2 * i + 1];
    }
    pardal_code code =
        pd_agree(&problem->comm, parts ? pd_check_target(parts, (int)m) : arena.code);
    const void *kept = problem->imaginary_b;
    if (!code) code = keep_rows(problem, parts + m, pd_check_target, &kept);
    problem->imaginary_b = kept;
    if (!code) code = pd_set_target(problem, parts);
    problem->is_complex |= !code;
    pd_arena_free(&arena);
    return code;
}

pardal_code pd_set_sample_weights(PdProblem *problem, const double *weights) {
    const void *kept = problem->samples.given[PD_WEIGHT];
    pardal_code code = keep_rows(problem, weights, check_sample_weights, &kept);
    problem->sample_weights = problem->samples.given[PD_WEIGHT] = kept;
    return code;
}

pardal_code pd_set_fold_ids(PdProblem *problem, const int64_t *ids, const double *gaps) {
    const void *kept = problem->fold_ids, *kept_gaps = problem->samples.given[PD_FOLD];
    pardal_code code = keep_rows(problem, ids, NULL, &kept);
    if (!code) code = keep_rows(problem, gaps, NULL, &kept_gaps);
    problem->fold_ids = kept, problem->folds_are_groups = false;
    problem->samples.given[PD_FOLD] = kept_gaps;
    return code;
}

pardal_code pd_set_penalty_weights(PdProblem *problem, const double *weights) {
    int64_t count = pd_block_count(problem);
    const int64_t *labels = problem->groups.labels;
    double *copy = pd_duplicate(&problem->arena, weights, count, sizeof *copy);
    pardal_code code = problem->arena.code;
    for (int64_t g = 0; g < count && !code; g++)
        if (!(weights[g] >= 0))
            code = pd_fail(PARDAL_ERROR_INPUT,
                           "the penalty weight of %s %lld is %g; --penalty-weights must be 0, "
                           "positive or inf, not negative or NaN",
                           labels ? "group" : "column",
                           (long long)(labels ? labels[g] : pd_global_index(&problem->a, g)),
                           weights[g]);
    code = pd_agree(&problem->comm, code);
    pd_free(&problem->arena, code ? copy : problem->penalty_weights);
    if (!code) problem->penalty_weights = copy;
    return code;
}

/* `sign` is -1 for lower bounds. */
static pardal_code keep_bounds(PdProblem *problem, const double *bounds, double sign,
                               const double **kept) {
    if (!pd_any(&problem->comm, bounds != NULL)) return PARDAL_OK;
    double *copy = pd_allocate_reals(&problem->arena, problem->a.local);
    pardal_code code = problem->arena.code;
    for (int64_t j = 0; j < problem->a.local && !code; j++) {
        copy[j] = bounds ? bounds[j] : sign * INFINITY;
        if (!(sign * copy[j] >= 0))
            code = pd_fail(PARDAL_ERROR_INPUT,
                           "the %s bound of column %lld (counting from 0) is %g; give bounds with "
                           "lower <= 0 <= upper, and -inf or inf for none",
                           sign < 0 ? "lower" : "upper", (long long)pd_global_index(&problem->a, j),
                           copy[j]);
    }
    code = pd_agree(&problem->comm, code);
    pd_free(&problem->arena, code ? copy : *kept);
    if (!code) *kept = copy;
    return code;
}

pardal_code pd_set_bounds(PdProblem *problem, const double *lower, const double *upper) {
    pardal_code code = keep_bounds(problem, lower, -1, &problem->lower);
    return code ? code : keep_bounds(problem, upper, 1, &problem->upper);
}

typedef struct {
    int64_t label, column;
} Member;

static int by_label_and_column(const void *left, const void *right) {
    int order = pd_compare_integers(left, right);
    return order ? order
                 : pd_compare_integers(&((const Member *)left)->column,
                                       &((const Member *)right)->column);
}

/* Each label goes to a rank that its value picks, and must arrive there only once. */
static pardal_code check_groups_are_whole(PdComm *comm, PdArena *arena, const PdGroups *groups) {
    int *destination = pd_allocate(arena, groups->count, sizeof *destination);
    for (int64_t g = 0; destination && g < groups->count; g++)
        destination[g] = (int)(pd_mix(0, (uint64_t)groups->labels[g]) % (uint64_t)comm->size);
    PdItems met = {0};
    pardal_code code =
        pd_exchange(comm, arena, (PdItems){(void *)groups->labels, groups->count, sizeof(int64_t)},
                    destination, &met);
    if (code) return code;
    const int64_t *labels = met.items;
    qsort(met.items, (size_t)met.count, met.size, pd_compare_integers);
    for (int64_t k = 1; k < met.count && !code; k++)
        if (labels[k] == labels[k - 1])
            code = pd_fail(PARDAL_ERROR_INPUT,
                           "group %lld has columns on more than one rank; give each group's "
                           "columns to one rank",
                           (long long)labels[k]);
    return pd_agree(comm, code);
}

pardal_code pd_set_groups(PdProblem *problem, const int64_t *labels) {
    if (problem->penalty_weights)
        return pd_fail(PARDAL_ERROR_INPUT,
                       "the problem has penalty weights already; set the groups first");
    int64_t count = problem->a.local;
    PdArena scratch = {0};
    Member *members = pd_allocate(&scratch, count, sizeof *members);
    int64_t *start = pd_allocate_integers(&problem->arena, count + 1),
            *columns = pd_allocate_integers(&problem->arena, count);
    int64_t *distinct = pd_allocate_integers(&problem->arena, count);
    pardal_code code =
        pd_agree(&problem->comm, members ? problem->arena.code : PARDAL_ERROR_MEMORY);
    PdGroups groups = {0, start, columns, distinct};
    if (!code) {
        for (int64_t j = 0; j < count; j++) members[j] = (Member){labels[j], j};
        qsort(members, (size_t)count, sizeof *members, by_label_and_column);
        for (int64_t j = 0; j < count; j++) {
            columns[j] = members[j].column;
            if (j == 0 || members[j].label != members[j - 1].label)
                distinct[groups.count++] = members[j].label;
            start[groups.count] = j + 1;
        }
        code = check_groups_are_whole(&problem->comm, &scratch, &groups);
    }
    if (!code) problem->groups = groups;
    pd_arena_free(&scratch);
    return code;
}
