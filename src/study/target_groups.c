#include "study/target_groups.h"

#include <stdlib.h>
#include <string.h>

#include "base/mix.h"
#include "problem/impute.h"
#include "problem/samples.h"
#include "problem/targets.h"
#include "store/cursor.h"
#include "store/disk.h"

enum { NO_GROUP = -1 };

static bool has_coded_gaps(const PdProblem *problem) {
    return pd_matrix_traits(&problem->a)->gaps == PD_GAPS_ARE_CODES;
}

/* On rank 0, as are the next three. A target with a fault lacks no row, and so splits no group. */
static bool has_row(const PdProblem *problem, int64_t target, int row) {
    const PdTarget *own = &problem->targets.at[target];
    return problem->samples.weights[row] > 0 && (own->fault || !isnan(own->values[row]));
}

static uint64_t checksum_of_rows(const PdProblem *problem, int64_t target) {
    uint64_t checksum = 0;
    for (int i = 0; i < problem->a.m; i++)
        if (!has_row(problem, target, i)) checksum = pd_mix(checksum, (uint64_t)i + 1);
    return checksum;
}

/* Sets 1 in the rows that all have, and `other` in the rest. */
static void mark_common_rows(const PdProblem *problem, const PdGroupedTarget *members,
                             int64_t count, double other, double *marks) {
    for (int i = 0; i < problem->a.m; i++) marks[i] = 1;
    for (int64_t k = 0; k < count; k++)
        for (int i = 0; i < problem->a.m; i++)
            if (!has_row(problem, members[k].target, i)) marks[i] = other;
}

/* A sweep shifts each column by its entry in one row, which all must have in use: an outlier that a
 * target leaves out must not cost it digits. So the most common row makes a group, and so on. */
static void group_by_common_row(const PdProblem *problem, PdGroupedTarget *members, double *users) {
    int m = problem->a.m;
    int64_t count = problem->targets.count;
    for (int64_t group = 0, left = count; left > 0; group++) {
        memset(users, 0, (size_t)m * sizeof *users);
        for (int64_t k = 0; k < count; k++)
            for (int i = 0; i < m && members[k].group == NO_GROUP; i++)
                users[i] += has_row(problem, k, i);
        int best = 0;
        for (int i = 1; i < m; i++)
            if (users[i] > users[best]) best = i;
        for (int64_t k = 0; k < count; k++)
            if (members[k].group == NO_GROUP && (users[best] == 0 || has_row(problem, k, best)))
                members[k].group = group, left--;
    }
}

static int by_group_and_rows(const void *left, const void *right) {
    const PdGroupedTarget *a = left, *b = right;
    if (a->group != b->group) return a->group < b->group ? -1 : 1;
    if (a->rows != b->rows) return a->rows < b->rows ? -1 : 1;
    return (a->target > b->target) - (a->target < b->target);
}

typedef struct {
    const PdGapRows *rows;
    bool has_gaps;
} Search;

static void look_for_gaps(void *context, const PdMatrix *slab, int64_t first) {
    (void)first;
    Search *search = context;
    search->has_gaps = search->has_gaps || pd_matrix_has_gaps(slab, search->rows);
}

/* Sweeps allow for each target's own means of genotypes, but of nothing else. */
static pardal_code find_if_a_differs(PdProblem *problem, const PdOptions *options,
                                     const PdGroupedTarget *members, double *marks, bool *differs) {
    PdComm *comm = &problem->comm;
    bool by_mean = pd_imputes_by_mean(problem, options, NULL);
    *differs = !by_mean;
    if (has_coded_gaps(problem)) return PARDAL_OK;
    if (comm->rank == 0) mark_common_rows(problem, members, problem->targets.count, 0, marks);
    pd_broadcast(comm, marks, (size_t)problem->a.m * sizeof *marks);
    PdArena arena = {0};
    PdGapRows rows = pd_gap_rows(&arena, problem->a.m, marks, by_mean);
    PdThreads threads = pd_threads_begin(options, comm, &problem->node);
    pardal_code code = pd_agree(comm, threads.code ? threads.code : arena.code);
    Search search = {&rows, false};
    if (!code && pd_matrix_traits(&problem->a)->gaps == PD_GAPS_ARE_NAN) {
        code = pd_disk_open(&problem->a, NULL, pd_memory_available(&problem->node));
        code = pd_agree(comm, code ? code : pd_visit_slabs(&problem->a, look_for_gaps, &search));
        pd_disk_close(&problem->a);
    }
    *differs = pd_any(comm, search.has_gaps);
    pd_threads_end(threads);
    pd_arena_free(&arena);
    return code;
}

pardal_code pd_group_targets(PdProblem *problem, const PdOptions *options, PdArena *arena,
                             PdGroupedTarget **members) {
    PdComm *comm = &problem->comm;
    int64_t count = problem->targets.count;
    PdGroupedTarget *all = *members = pd_allocate(arena, count, sizeof *all);
    double *per_row = pd_allocate_reals(arena, problem->a.m);
    pardal_code code = pd_agree(comm, arena->code);
    if (code) return code;
    bool rows_differ = false, a_differs = false;
    for (int64_t k = 0; k < count && comm->rank == 0; k++) {
        all[k] = (PdGroupedTarget){NO_GROUP, checksum_of_rows(problem, k), k};
        rows_differ |= all[k].rows != all[0].rows;
    }
    rows_differ = pd_decide(comm, rows_differ);
    if (rows_differ) code = find_if_a_differs(problem, options, all, per_row, &a_differs);
    if (comm->rank == 0) {
        if (rows_differ && !a_differs && !has_coded_gaps(problem))
            group_by_common_row(problem, all, per_row);
        for (int64_t k = 0; k < count && a_differs; k++) all[k].group = (int64_t)all[k].rows;
        qsort(all, (size_t)count, sizeof *all, by_group_and_rows);
    }
    pd_broadcast(comm, all, (size_t)count * sizeof *all);
    pd_free(arena, per_row);
    return code;
}

/* Its rows are those that all members have. But genotypes take all rows, so that no variant reads
 * as constant unless it is for every member. */
pardal_code pd_view_group(PdProblem *view, PdProblem *problem, const PdOptions *options,
                          const PdGroupedTarget *members, int64_t count) {
    PdArena arena = {0};
    double *b = pd_allocate_reals(&arena, problem->a.m);
    *view = (PdProblem){0};
    pardal_code code = pd_agree(&problem->comm, arena.code);
    if (!code && problem->comm.rank == 0 &&
        (!has_coded_gaps(problem) || pd_have_same_rows(members, count)))
        mark_common_rows(problem, members, count, NAN, b);
    if (!code) code = pd_view_values(view, problem, b);
    pd_arena_free(&arena);
    view->samples.rules.positive_class = NULL;
    PdOptions lenient = *options;
    lenient.drop_missing = true;
    lenient.positive_class = NULL;
    /* As for applying a fit: the members will each refuse what they cannot be fitted with. */
    return code ? code : pd_settle_samples(view, &lenient, &(PdRecord){0});
}
