/* One step: from the solution of the quadratic model to a new w, and its dual point. */
#include "base/vector.h"
#include "solvers/active_set/run.h"

/* The secant estimate of sigma is trusted within this factor. */
static const double sigma_range = 2;

static void move_without_rows(PdActiveRun *run) {
    PdIterate *it = run->it;
    const PdCandidates *candidates = &it->active_set->candidates;
    const double *u = candidates->values, *c = u + candidates->count;
    double change = 0;
    for (int p = 0; p < candidates->count; p++) {
        int64_t j = candidates->column[p];
        change -= (it->At_alpha[j] + c[p]) / 2 * (u[p] - it->w[j]);
    }
    pd_candidates_scatter(candidates, u, it->w);
    pd_candidates_scatter(candidates, c, it->At_alpha);
    it->loss = fmax(0, it->loss + change);
    run->gradient = PD_BY_GRAM_MATRIX;
    run->stage = PD_AWAITS_GRADIENT;
}

pardal_code pd_propose_solution(PdActiveRun *run) {
    PdIterate *it = run->it;
    const PdCandidates *candidates = &it->active_set->candidates;
    if (run->stage != PD_SOLVED) return PARDAL_OK;
    const double *figures = pd_figures_of(candidates);
    if (figures[PD_CODE] != 0)
        return pd_agree(it->fit->comm, it->fit->comm->rank == pd_leader_of(candidates)
                                           ? (pardal_code)figures[PD_CODE]
                                           : PARDAL_OK);
    it->active_set->eta = figures[PD_ETA];
    run->stage = figures[PD_SOLVES] > 0 ? PD_PROPOSED : PD_STUCK;
    if (run->stage == PD_STUCK) return PARDAL_OK;
    it->counters->active_set_steps += (int64_t)figures[PD_SOLVES];
    if (pd_needs_no_rows(it) && pd_trusts_estimate(it)) {
        move_without_rows(run);
        return PARDAL_OK;
    }
    pd_zero(it->set->part.columns.count, run->w_next);
    pd_candidates_scatter(candidates, candidates->values, run->w_next);
    pd_apply(it->set, &it->fit->space, run->w_next, run->z_next);
    pd_propose_step(it, &run->trial, run->w_next, run->z_next);
    return PARDAL_OK;
}

/* The loss's curvature along the step, and the Gram matrix's. alpha is still the old residual. */
static void measure_curvature(PdActiveRun *run) {
    const PdIterate *it = run->it;
    const double *scale = it->active_set->candidates.row_scale, *z_before = run->trial.z;
    double found = 0, modelled = 0;
#pragma omp simd reduction(+ : found, modelled)
    for (int64_t i = 0; i < pd_length(&it->fit->space); i++) {
        double move = it->z[i] - z_before[i];
        found += move * (it->alpha[i] - it->residual[i]);
        modelled += move * scale[i] * (move * scale[i]);
    }
    run->sums[PD_TRUE_CURVATURE] = found, run->sums[PD_MODEL_CURVATURE] = modelled;
}

/* With a quadratic loss, the first step for a lambda is its whole way, and no short one. */
static bool is_short(const PdActiveRun *run) {
    const PdIterate *it = run->it;
    return run->share == 1 && pd_trusts_estimate(it) &&
           (!pd_is_quadratic(it) || it->outcome.iterations > 0);
}

pardal_code pd_move(PdActiveRun *run) {
    PdIterate *it = run->it;
    if (run->stage != PD_PROPOSED) return PARDAL_OK;
    run->share = pd_descend(it, &run->trial, run->w_next, run->z_next, run->curvature_is_fresh);
    run->stage = PD_MOVED;
    pd_zero(PD_STEP_SUMS, run->sums);
    if (run->share > 0 && !pd_is_quadratic(it)) measure_curvature(run);
    if (is_short(run)) pd_move_to_model_dual(run);
    if (is_short(run) || !pd_is_quadratic(it))
        pd_sum_later(&it->fit->space, run->sums, PD_STEP_SUMS);
    return PARDAL_OK;
}

static void rescale_curvature(PdActiveRun *run) {
    double found = run->sums[PD_TRUE_CURVATURE], modelled = run->sums[PD_MODEL_CURVATURE],
           ratio = found > 0 && modelled > 0 ? found / modelled : 1;
    run->it->active_set->sigma = fmin(sigma_range, fmax(1 / sigma_range, ratio));
    run->needs_new_curvature = run->share != 1 || run->it->active_set->sigma != ratio;
}

static void take_gradient(PdActiveRun *run) {
    if (run->share > 0) pd_iterate_take_gradient_later(run->it);
    if (run->share > 0)
        pd_measure_orthogonality_later(run->it->fit, run->it->alpha, &run->orthogonality);
    run->stage = PD_AWAITS_GRADIENT;
}

pardal_code pd_choose_dual(PdActiveRun *run) {
    if (run->stage != PD_MOVED) return PARDAL_OK;
    if (!pd_is_quadratic(run->it)) rescale_curvature(run);
    if (is_short(run) && pd_begin_model_products(run)) {
        pd_measure_orthogonality_later(run->it->fit, run->it->alpha, &run->orthogonality);
        run->stage = PD_ON_MODEL_DUAL;
    } else {
        take_gradient(run);
    }
    return PARDAL_OK;
}

pardal_code pd_check_dual(PdActiveRun *run) {
    if (run->stage != PD_ON_MODEL_DUAL) return PARDAL_OK;
    run->stage = PD_ASSESSED;
    if (!pd_model_dual_meets_goal(run))
        take_gradient(run);
    else if (!pd_is_quadratic(run->it))
        run->gradient = PD_AT_OTHER_POINT;
    return PARDAL_OK;
}
