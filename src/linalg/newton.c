#include "linalg/newton.h"

#include "base/vector.h"
#include "linalg/cg.h"
#include "linalg/cost.h"

const PdBackEnd *const pd_back_ends[PD_BACK_ENDS] = {[PD_WOODBURY] = &pd_woodbury,
                                                     [PD_CHOLESKY] = &pd_cholesky,
                                                     [PD_SCALAPACK] = &pd_scalapack,
                                                     [PD_CG] = &pd_cg};

/* A direct back end's set-up is weighed against this many steps. */
static const double horizon = 3;
/* A factor is costly if making it takes as long as this many passes over the active columns. */
static const double costly_passes = 12;
/* With fewer active columns per row than this, many eigenvalues are at or near 1, and the diagonal
 * preconditioner would spread them out. */
static const double least_for_diagonal = 1.5;
/* CG's iterations, before it has been tried. */
static const double first_forecast = 3;

pardal_code pd_newton_init(PdNewton *newton, const char *name, double memory) {
    *newton = (PdNewton){
        .named = PD_BACK_ENDS, .memory = memory, .last_used = PD_CG, .cg_forecast = first_forecast};
    for (int i = 0; i < PD_BACK_ENDS; i++) {
        if (strcmp(name, pd_back_ends[i]->name) == 0) newton->named = i;
        newton->states[i] = pd_allocate(&newton->arena, 1, pd_back_ends[i]->state_size);
    }
    return newton->arena.code;
}

void pd_newton_free(PdNewton *newton) {
    for (int i = 0; i < PD_BACK_ENDS; i++)
        if (newton->states[i] && pd_back_ends[i]->release)
            pd_back_ends[i]->release(newton->states[i]);
    pd_rounded_columns_free(&newton->rounded);
    pd_arena_free(&newton->arena);
}

void pd_newton_rest(PdNewton *newton) {
    pd_cg_drop_copy(newton->states[PD_CG]);
    pd_rounded_columns_free(&newton->rounded);
}

bool pd_newton_holds_costly_factor(const PdNewton *newton, const PdNewtonSystem *system) {
    return newton->last_used == PD_WOODBURY && !system->rank_one_count &&
           pd_factor_cost((double)system->total) > costly_passes * pd_active_cost(system);
}

static double over_horizon(PdNewtonCost cost) {
    return cost.now + (horizon - 1) * cost.steady;
}

/* CG needs no set-up, but what it will cost is known only by trying. So it runs until it has
 * cost as much extra as the best direct back end would take to set up. `direct` is that back end
 * if it must now take over, and else PD_CG. */
static pardal_code try_cg_first(PdNewton *newton, const PdNewtonSystem *system, double *x,
                                PdNewtonOutcome *outcome, int *direct) {
    PdNewtonCost costs[PD_BACK_ENDS], best = {INFINITY, INFINITY, 0};
    *direct = PD_CG;
    for (int i = 0; i < PD_BACK_ENDS; i++) {
        pardal_code code =
            pd_back_ends[i]->cost(newton->states[i], &newton->arena, system, &costs[i]);
        if (code) return code;
        if (i == PD_CG || costs[i].bytes > newton->memory ||
            !(over_horizon(costs[i]) < over_horizon(best)))
            continue;
        best = costs[i];
        *direct = i;
    }
    int m = system->active.engine->m;
    double iteration = costs[PD_CG].now, forecast = newton->cg_forecast * iteration;
    bool costs_more = system->nearly_done
                          ? forecast >= best.now
                          : horizon * forecast + newton->regret >= over_horizon(best);
    if (costs_more) return PARDAL_OK;
    int64_t limit = (int64_t)fmin((double)pd_cg_limit(system), 2 + best.now / iteration);
    pardal_code code = PARDAL_OK;
    if (!newton->rhs) {
        newton->rhs = pd_allocate_reals(&newton->arena, m);
        code = pd_agree(system->comm, newton->arena.code);
    }
    if (code) return code;
    pd_copy(m, x, newton->rhs);
    code = pd_cg_iterate(newton->states[PD_CG], &newton->arena, system,
                         (double)system->total > least_for_diagonal * m, limit, x, outcome);
    if (code) return code;
    newton->cg_forecast = (double)outcome->iterations;
    newton->regret =
        fmax(0, newton->regret + newton->cg_forecast * iteration - fmin(best.steady, best.now));
    if (outcome->iterations < limit || *direct == PD_CG) {
        *direct = PD_CG;
    } else {
        pd_copy(m, newton->rhs, x);
        outcome->residual = 0;
    }
    return PARDAL_OK;
}

pardal_code pd_newton_solve(PdNewton *newton, const PdNewtonSystem *system, double *x,
                            PdNewtonOutcome *outcome) {
    *outcome = (PdNewtonOutcome){0};
    int chosen = newton->named;
    pardal_code code =
        chosen == PD_BACK_ENDS ? try_cg_first(newton, system, x, outcome, &chosen) : PARDAL_OK;
    if (code) return code;
    if (chosen == newton->named || chosen != PD_CG) {
        code =
            pd_back_ends[chosen]->solve(newton->states[chosen], &newton->arena, system, x, outcome);
        newton->regret = 0;
    }
    newton->last_used = chosen;
    return code;
}
