#include "study/budget.h"

#include "linalg/newton.h"
#include "store/disk.h"
#include "study/memory.h"

/* With A in memory and no limit, the shares may overlap: all are rarely used in full. Bounds leave
 * a share of the spare memory and some bytes to the working sets. */
static const double loose_back_ends = 0.5, share_left = 0.25, bytes_left = 200e6;
/* Bounds under this share of A are no copy, but a few bytes for each column, and need no room. */
static const double least_copy_share = 0.1;

/* Otherwise, some bytes and a share go to code that is yet to run, and to errors of the prediction.
 */
static const double margin_bytes = 6e6, margin_share = 0.03;
/* A byte copy leaves this share for large working sets, which save passes, if they can use it. */
static const double share_for_sets = 0.25;
/* Bounds that take no more than this share get it, whatever the solver could use. */
static const double always_for_bounds = 0.25;
/* A copy of a smaller share of the columns saves less than its memory does in the working sets. */
static const double least_coverage = 0.25;
/* Of what the copy leaves, the back ends get twice their likely need, within these shares. */
static const double least_for_back_ends = 0.2, most_for_back_ends = 0.5;

/* Where memory is short, the lambdas that a round solves beyond its first get at most this share.
 */
static const double share_for_rounds = 0.2;

static double likely_need(const PdMemory *need) {
    return need->vectors + need->saving + need->solvers + need->moved_columns + need->set_columns;
}

/* Shorter rounds cost sweeps, and save vectors of length m. */
static PdMemory shorten_rounds(PdJobSize size, const PdOptions *options, const char *command,
                               double spare) {
    PdMemory need = pd_predict_memory(&size, options, command);
    size.lambdas = 1;
    PdMemory shortest = pd_predict_memory(&size, options, command);
    double room = fmax(share_for_rounds * (spare - shortest.vectors),
                       (1 - share_left) * spare - likely_need(&shortest));
    while (need.lambdas > 1 && likely_need(&need) - likely_need(&shortest) > room) {
        size.lambdas = need.lambdas - 1;
        need = pd_predict_memory(&size, options, command);
    }
    return need;
}

static PdBudget tight_budget(const PdMemory *need, double spare, bool on_disk) {
    double left = (1 - margin_share) * spare - margin_bytes - need->vectors - need->saving,
           shortfall = need->set_columns + pd_back_end_excess * need->solvers - left;
    /* The prediction may be too high, and the arenas keep the limit anyway. */
    left = fmax(margin_bytes / 2, left);
    double sets =
        on_disk ? fmax(need->set_columns, fmin(need->widest_set, share_for_sets * left)) : 0;
    double bounds = fmin(need->bounds, fmax(0, left - need->solvers - sets));
    /* The bounds of bytes and genotypes are no copy, and are always worth their few bytes. */
    if (need->bounds <= always_for_bounds * left) bounds = need->bounds;
    if (bounds < least_coverage * need->bounds) bounds = 0;
    left -= bounds;
    /* In memory, a set takes room only to be moved among the ranks. */
    double to_move =
        fmax(least_for_back_ends * left,
             fmin(need->tracks * need->moved_columns, left - pd_back_end_excess * need->solvers));
    double back_ends = on_disk ? fmin(fmax(2 * need->solvers, least_for_back_ends * left),
                                      most_for_back_ends * left)
                               : left - to_move;
    return (PdBudget){.bounds = bounds,
                      .back_ends = fmax((back_ends - need->solver_vectors) / pd_back_end_excess,
                                        need->lean_factors),
                      .columns = fmax(left - back_ends, need->lean_columns),
                      .shortfall = fmax(0, shortfall),
                      .sets = need->tracks,
                      .by_rows = need->moved_columns > 0 && need->lambdas > 1,
                      .is_tight = true};
}

PdBudget pd_plan_budget(PdProblem *problem, const PdOptions *options, const char *command,
                        int64_t targets) {
    const PdMatrix *a = &problem->a;
    double threads = fmax((double)options->threads, problem->node.fair_cores),
           reading = a->disk ? pd_reading_bytes(a, threads) : 0;
    double most[] = {reading - pd_memory_available(&problem->node),
                     (double)a->local,
                     pd_matrix_entries(a),
                     (double)problem->variables.columns,
                     pd_group_size(problem),
                     pd_has_stated_limit(&problem->node),
                     threads};
    pd_max_over_ranks(&problem->comm, most, sizeof most / sizeof *most);
    double spare = -most[0];
    PdJobSize size = {.format = a->arrays.format,
                      .m = a->m,
                      .ranks = problem->comm.size,
                      .n = a->n,
                      .columns = most[1],
                      .entries = most[2],
                      .covariates = (int64_t)most[3],
                      .on_disk = a->disk != NULL,
                      .targets = targets,
                      .group_size = most[4],
                      .outputs = pd_outputs(problem)};
    size.batch_size = targets ? pd_batch_size(&size, options, command, spare) : 1;
    PdMemory need = shorten_rounds(size, options, command, spare);
    /* Paths may end early, so their results are not given all that they could take. */
    spare -= fmin(need.results, spare / 2);
    bool is_short = likely_need(&need) > loose_back_ends * spare;
    bool is_no_copy = need.bounds <= least_copy_share * pd_format_bytes(size.format, size.m,
                                                                        size.columns, size.entries);
    PdBudget budget =
        a->disk || most[5] > 0 || is_short
            ? tight_budget(&need, spare - pd_memory_margin(spare, (int)most[6]), size.on_disk)
            : (PdBudget){.bounds =
                             fmax(is_no_copy * need.bounds, (1 - share_left) * spare - bytes_left),
                         .back_ends = loose_back_ends * spare};
    budget.batch_size = size.batch_size;
    budget.lambdas = need.lambdas;
    return budget;
}
