#include "study/budget.h"

#include "store/disk.h"
#include "study/memory.h"

/* With A in memory and no limit, the shares may overlap: all are rarely used in full. Bounds leave
 * a share of the spare memory and some bytes to the working sets. */
static const double loose_back_ends = 0.5, share_left = 0.25, bytes_left = 200e6;

/* Otherwise, some bytes and a share go to code that is yet to run, BLAS and the allocator. */
static const double margin_bytes = 12e6, margin_share = 0.03;
/* A byte copy leaves this share for large working sets, which save passes, if they can use it. */
static const double share_for_sets = 0.25;
/* A copy of a smaller share of the columns saves less than its memory does in the working sets. */
static const double least_coverage = 0.25;
/* Of what the copy leaves, the back ends get twice their likely need, within these shares. CG's
 * copy of the active columns may take half as much again as they are allowed. */
static const double least_for_back_ends = 0.2, most_for_back_ends = 0.5, back_end_excess = 1.5;

static PdBudget tight_budget(const PdMemory *need, double spare, bool on_disk) {
    double left = (1 - margin_share) * spare - margin_bytes - need->vectors,
           shortfall = need->set_columns + back_end_excess * need->solvers - left;
    left = fmax(0, left);
    double sets =
        on_disk ? fmax(need->set_columns, fmin(need->widest_set, share_for_sets * left)) : 0;
    double bounds = fmin(need->bounds, fmax(0, left - need->solvers - sets));
    /* The bounds of bytes and genotypes are no copy, and are always worth their few bytes. */
    bounds = fmax(bounds, fmin(need->bounds, margin_share * left));
    if (bounds < least_coverage * need->bounds) bounds = 0;
    left -= bounds;
    double back_ends = on_disk ? fmin(fmax(2 * need->solvers, least_for_back_ends * left),
                                      most_for_back_ends * left)
                               : (1 - least_for_back_ends) * left;
    return (PdBudget){.bounds = bounds,
                      .back_ends = back_ends / back_end_excess,
                      .columns = left - back_ends,
                      .shortfall = fmax(0, shortfall),
                      .sets = need->tracks,
                      .is_tight = true};
}

PdBudget pd_plan_budget(PdProblem *problem, const PdOptions *options, const char *command,
                        int64_t targets) {
    const PdMatrix *a = &problem->a;
    double threads = fmax((double)options->threads, problem->node.fair_cores),
           reading = a->disk ? pd_reading_bytes(a, threads) : 0;
    double most[] = {reading - pd_memory_available(&problem->node), (double)a->local,
                     pd_matrix_entries(a), (double)problem->variables.columns};
    pd_max_over_ranks(&problem->comm, most, 4);
    double spare = -most[0];
    PdJobSize size = {.format = a->arrays.format,
                      .m = a->m,
                      .ranks = problem->comm.size,
                      .n = a->n,
                      .columns = most[1],
                      .entries = most[2],
                      .covariates = (int64_t)most[3],
                      .on_disk = a->disk != NULL,
                      .targets = targets};
    size.batch_size = targets ? pd_batch_size(&size, options, command, spare) : 1;
    PdMemory need = pd_predict_memory(&size, options, command);
    /* Paths may end early, so their results are not given all that they could take. */
    spare -= fmin(need.results, spare / 2);
    PdBudget budget = a->disk || problem->node.memory_limit
                          ? tight_budget(&need, spare, size.on_disk)
                          : (PdBudget){.bounds = fmax(0, (1 - share_left) * spare - bytes_left),
                                       .back_ends = loose_back_ends * spare};
    budget.batch_size = size.batch_size;
    return budget;
}
