#include "solvers/choice.h"

#include <string.h>

#include "base/error.h"
#include "linalg/cost.h"
#include "solvers/active_set/solver.h"
#include "solvers/baselines.h"
#include "solvers/block_newton/solver.h"
#include "solvers/dual_newton/solver.h"
#include "solvers/matrix_free/solver.h"

/* What one lambda typically takes. The active-set solver visits the rows and solves with its factor
 * so many times, and the dual Newton solver takes so many steps. */
static const double visits = 2, solves = 4, newton_steps = 8;
/* CG's iterations for a step along a path, where the support is large and its columns are alike. */
static const double cg_along_path = 30;
/* Those of the active-set solver for one lambda, with many rows for each column of the support. */
static const double gram_free_cg = 60;
/* The share of the support that is new at a lambda. */
static const double joining_share = 0.03;
/* Nanoseconds that each rank spends on an entry of a new row, and in CG on a column. */
static const double entry_upkeep = 4, column_upkeep = 30;
/* From so many, CG counts as slow. */
static const double slow_cg = 8;
/* On a smaller set, one lambda does not repay laying it out by rows. */
static const double least_entries = 1e5;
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

/* As !pd_is_diagonal, where there is no problem yet to give the number of outputs. */
static bool needs_block_newton(const PdOptions *options) {
    return options->multi_task || options->loss_target != PD_NUMBERS;
}

static const char *obstacle_to_active_set(const PdOptions *options, PdPenaltyTraits penalty) {
    if (needs_block_newton(options))
        return "--multi-task, cox or multinomial, since it needs one output and a diagonal Hessian";
    if (!penalty.is_separable)
        return "--groups, since it needs a penalty that is linear between kinks";
    return strcmp(options->newton, "auto") != 0 ? "--newton, which names a back end of dual-newton"
                                                : NULL;
}

const PdSolver *pd_solver_by_columns(const PdModel *model) {
    return pd_is_diagonal(model) ? &pd_dual_newton : &pd_block_newton_by_columns;
}

const PdSolver *pd_only_solver(const PdOptions *options, PdPenaltyTraits penalty) {
    const PdSolver *own = pd_find_method(options->method)->solver;
    if (own) return own;
    if (strcmp(options->solver, pd_active_set.name) == 0) return &pd_active_set;
    if (strcmp(options->solver, pd_block_newton.name) == 0) return &pd_block_newton;
    if (needs_block_newton(options)) return &pd_block_newton;
    bool is_open = strcmp(options->solver, "auto") == 0 && strcmp(options->newton, "auto") == 0;
    return is_open && !penalty.has_inner_kinks ? NULL : &pd_dual_newton;
}

pardal_code pd_choose_settings(const PdOptions *options, const PdProblem *problem,
                               PdSettings *settings) {
    static const PdMethod for_operator = {"dal", &pd_matrix_free, true, false, 20000};
    const PdMethod *method = settings->method =
        problem && problem->a.products ? &for_operator : pd_find_method(options->method);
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
    bool names_back_end = strcmp(options->newton, "auto") != 0;
    if (needs_block_newton(options) && !method->plain_lasso_only &&
        (method->solver || names_back_end || strcmp(options->solver, pd_dual_newton.name) == 0))
        return pd_fail(
            PARDAL_ERROR_INPUT,
            "the dual Newton solver needs one output and a diagonal Hessian, which "
            "--multi-task, cox and multinomial lack; drop --solver, --newton and --method");
    if (names_back_end && strcmp(options->solver, pd_block_newton.name) == 0)
        return pd_fail(
            PARDAL_ERROR_INPUT,
            "--newton names a back end of dual-newton; drop it, or --solver block-newton");
    settings->solver =
        method->solver ? method->solver : pd_only_solver(options, settings->model.traits);
    settings->back_end = options->newton;
    settings->tol = options->tol;
    settings->first_eta = options->eta;
    settings->most_iterations =
        options->max_iterations ? options->max_iterations : method->default_iterations;
    return PARDAL_OK;
}

/* Each cost is that of one lambda, on one rank. */
typedef struct {
    double support, rows, column; /* the last in dense entries */
    double pass;                  /* over the working set */
    double ridge;                 /* beside a Gram matrix with ones on its diagonal */
    int ranks;
} Counts;

/* The share of CG's iterations that a ridge term leaves, by the root of the condition number. */
static double share_of_cg(Counts n) {
    static const double root_without_ridge = 10, largest_eigenvalue = 4;
    double largest = largest_eigenvalue * (1 + n.support / n.rows),
           least = largest / (root_without_ridge * root_without_ridge);
    return sqrt((largest + n.ridge) / (least + n.ridge)) / root_without_ridge;
}

/* The lambdas ahead share a Gram matrix and its factor; only a ridge term makes each of them factor
 * anew. Spread, that is twice the work, and every rank handles all of the new rows. */
static double cost_with_gram(Counts n, bool is_set_up) {
    bool factors = n.ridge > 0 || !is_set_up, is_spread = n.ranks > 1;
    double square = n.support * n.support, new_share = is_set_up ? joining_share : 0.5;
    return (pd_flop_cost(2 * new_share * square * (n.column + is_set_up * n.support)) +
            factors * (1 + is_spread) * pd_factor_cost(n.support) + visits * n.pass +
            solves * pd_stream_cost(square)) /
               n.ranks +
           is_spread * entry_upkeep * (new_share + factors) * square;
}

/* Its conjugate gradients slow down as the support nears the number of rows. */
static double cost_without_gram(Counts n) {
    double room = 1 - n.support / n.rows,
           iteration = 2 * pd_stream_cost(n.support * n.column) / n.ranks +
                       column_upkeep * n.support + pd_allreduce_cost(n.ranks, 0);
    return room > 0 ? gram_free_cg * share_of_cg(n) / room * iteration + visits * n.pass / n.ranks
                    : INFINITY;
}

static double cost_of_dual_newton(Counts n, double cg) {
    double iteration =
        pd_stream_cost(n.support * n.column) / n.ranks + pd_allreduce_cost(n.ranks, n.rows);
    return (1 + (newton_steps - 1) * share_of_cg(n)) * (n.pass / n.ranks + cg * iteration);
}

double pd_largest_gram(double support, double rows, double column, int ranks) {
    static const double step = 1.1;
    Counts n = {1, rows, column, .ranks = ranks};
    while (n.support < support && cost_with_gram(n, true) <= cost_without_gram(n))
        n.support *= step;
    return fmin(support, n.support);
}

/* By rows every rank has a few numbers for each column of the set, which a dense w rules out. */
static const PdSolver *block_newton_for(const PdIterate *it, PdWorkload work) {
    return work.can_move_columns && (it->fit->model->traits.is_sparse || work.set->is_tall)
               ? &pd_block_newton
               : &pd_block_newton_by_columns;
}

/* The block Newton solver's system has a row for each column of the support, and grows singular as
 * those near the number of rows. */
static const PdSolver *choose_for_groups(const PdIterate *it, PdWorkload work) {
    static const double most_share_of_rows = 0.8;
    return (work.on_path || work.set->is_tall) && work.can_move_columns &&
                   it->fit->model->traits.is_sparse &&
                   (double)work.support < most_share_of_rows * it->fit->rows_in_use
               ? &pd_block_newton
               : &pd_dual_newton;
}

const PdSolver *pd_choose_solver(const PdIterate *it, PdWorkload work) {
    const PdSolver *named = it->settings->solver;
    if (named == &pd_block_newton) return block_newton_for(it, work);
    if (named && named != &pd_active_set) return named;

    const PdPenaltyTraits *penalty = &it->fit->model->traits;
    if (!penalty->is_separable) return choose_for_groups(it, work);
    const PdCandidates *candidates = &it->active_set->candidates;
    double columns = (double)work.set->total_columns, column = work.set->mean_cost;
    Counts n = {penalty->is_sparse ? (double)work.support : columns,
                it->fit->rows_in_use,
                column,
                pd_stream_cost(columns * column),
                work.lambda * work.set->mean_l2,
                it->fit->comm->size};
    bool has_room = !it->active_set->has_outgrown_gram &&
                    pd_active_set_bytes(n.support, n.ranks, candidates->fits) <= it->newton->memory,
         repeats = work.on_path || work.set->is_tall;
    double with_gram = has_room ? cost_with_gram(n, repeats && !candidates->lacks_gram) : INFINITY,
           without_gram = repeats ? cost_without_gram(n) : INFINITY,
           dual_newton = cost_of_dual_newton(n, repeats ? cg_along_path * share_of_cg(n)
                                                        : it->newton->cg_forecast);
    /* For one lambda, dual Newton steps go on until their CG has proved slow. */
    bool is_slow = it->newton->last_used == PD_WOODBURY && it->newton->cg_forecast >= slow_cg,
         has_all = work.set->total_columns == it->active_set->scratch->columns_of_a,
         is_wanted = work.on_path || (work.set->is_tall && has_all) ||
                     ((work.set->is_tall || is_slow) && columns * column >= least_entries),
         can_run = work.can_move_columns && it->active_set->failures < MOST_FAILURES;
    if (!named && !(is_wanted && can_run && fmin(with_gram, without_gram) < dual_newton))
        return &pd_dual_newton;
    return has_room && with_gram <= without_gram ? &pd_active_set : &pd_gram_free_active_set;
}
