#include "solvers/choice.h"

#include <string.h>

#include "base/error.h"
#include "linalg/cost.h"
#include "solvers/active_set/solver.h"
#include "solvers/baselines.h"
#include "solvers/dual_newton/solver.h"

/* What one lambda typically takes. The active-set solver visits the rows and solves with its factor
 * so many times, and the dual Newton solver takes so many steps. */
static const double visits = 2, solves = 4, newton_steps = 8;
/* CG's iterations for a step along a path, where the support is large and its columns are alike. */
static const double cg_along_path = 30;
/* The active-set solver is not tried again once it has given up so often. */
enum { MOST_FAILURES = 4 };

const PdMethod *pd_find_method(const char *name) {
    static const PdMethod methods[] = {{"dal", NULL, false, false, 2000},
                                       {"dal-paper", &pd_paper_dual_newton, true, false, 2000},
                                       {"sparsa", &pd_sparsa, true, true, 1000000},
                                       {"l1ls", &pd_l1ls, true, true, 1000}};
    size_t k = sizeof methods / sizeof *methods - 1;
    while (k > 0 && strcmp(name, methods[k].name) != 0) k--;
    return &methods[k];
}

static const char *obstacle_to_active_set(const PdOptions *options, PdPenaltyTraits penalty) {
    if (!penalty.is_separable)
        return "--groups, since it needs a penalty that is linear between kinks";
    return strcmp(options->newton, "auto") != 0 ? "--newton, which names a back end of dual-newton"
                                                : NULL;
}

const PdSolver *pd_only_solver(const PdOptions *options, PdPenaltyTraits penalty) {
    const PdSolver *own = pd_find_method(options->method)->solver;
    if (own) return own;
    if (strcmp(options->solver, pd_active_set.name) == 0) return &pd_active_set;
    return strcmp(options->solver, "auto") != 0 || obstacle_to_active_set(options, penalty)
               ? &pd_dual_newton
               : NULL;
}

pardal_code pd_choose_settings(const PdOptions *options, PdSettings *settings) {
    const PdMethod *method = settings->method = pd_find_method(options->method);
    const char *obstacle = obstacle_to_active_set(options, settings->model.traits);
    bool is_named = strcmp(options->solver, "auto") != 0,
         wants_active_set = strcmp(options->solver, pd_active_set.name) == 0;
    if (is_named && method->solver && strcmp(options->solver, method->solver->name) != 0)
        return pd_fail(PARDAL_ERROR_INPUT,
                       "--solver %s belongs to --method dal, and %s has a solver of its own; drop "
                       "one of the two options",
                       options->solver, method->name);
    if (wants_active_set && obstacle)
        return pd_fail(PARDAL_ERROR_INPUT,
                       "--solver active-set cannot be combined with %s; use --solver auto",
                       obstacle);
    settings->solver = pd_only_solver(options, settings->model.traits);
    settings->back_end = options->newton;
    settings->tol = options->tol;
    settings->first_eta = options->eta;
    settings->most_iterations =
        options->max_iterations ? options->max_iterations : method->default_iterations;
    return PARDAL_OK;
}

/* The active-set solver pays once for a Gram matrix and its factor, which the lambdas ahead share;
 * only a ridge term makes each of them factor anew. The dual Newton solver pays for CG at every
 * step. Off a path it has just measured how quick that is. */
const PdSolver *pd_choose_solver(const PdIterate *it, PdWorkload work) {
    if (it->settings->solver) return it->settings->solver;
    const PdPenaltyTraits *penalty = &it->fit->model->traits;
    double columns = (double)work.set->total_columns, column = work.set->mean_cost,
           support = penalty->is_sparse ? (double)work.support : columns,
           set_up = pd_flop_cost(support * support * column) + pd_factor_cost(support),
           pass = pd_stream_cost(columns * column),
           cg = work.on_path || work.set->is_tall ? cg_along_path : it->newton->cg_forecast;
    double active_set = (work.on_path ? 0 : set_up) + penalty->has_ridge * pd_factor_cost(support) +
                        visits * pass + solves * pd_stream_cost(support * support),
           dual_newton = newton_steps * (pass + cg * pd_stream_cost(support * column) / 2);
    bool can_run = work.can_move_columns && it->active_set->failures < MOST_FAILURES &&
                   pd_active_set_bytes(support, it->fit->comm->size) <= it->newton->memory;
    return can_run && active_set < dual_newton ? &pd_active_set : &pd_dual_newton;
}
