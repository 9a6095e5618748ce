/* The residual of the quadratic model as a dual point. */
#include <float.h>

#include "base/vector.h"
#include "solvers/active_set/run.h"

/* Another column's share of its threshold is taken to move by at most this many times what the
 * candidates' did. Those further from it keep their old products; the sweep has the last word. */
static const double drift_margin = 2;

void pd_move_to_model_dual(PdActiveRun *run) {
    const PdIterate *it = run->it;
    const PdFit *fit = it->fit;
    const PdLoss *loss = fit->model->loss;
    const double *scale = it->active_set->candidates.row_scale, *residual = it->residual,
                 *z_before = run->trial.z, sigma = it->active_set->sigma;
    double *alpha = it->alpha, *curvature = it->row_work, step = 0, apart = 0, size = 0, cost = 0;
    loss->curvature(&fit->rows, residual, curvature);
#pragma omp simd reduction(+ : step, apart, size, cost)
    for (int64_t i = 0; i < pd_length(&fit->space); i++) {
        double change = sigma * scale[i] * scale[i] * (it->z[i] - z_before[i]);
        alpha[i] -= change;
        double error = (alpha[i] - residual[i]) * (alpha[i] - residual[i]);
        step += change * change;
        apart += error;
        size += residual[i] * residual[i];
        /* Twice the second-order term; but no row costs much more than it moved. */
        cost += error / (curvature[i] + fabs(alpha[i] - residual[i]) + DBL_MIN);
    }
    run->sums[PD_ALPHA_STEP] = step, run->sums[PD_RESIDUAL_SQUARES] = size;
    run->sums[PD_MISMATCH] = apart;
    run->sums[PD_MISMATCH_COST] = loss->clip && loss->clip(&fit->rows, alpha) ? INFINITY : cost;
}

static double cost_in_gap(const PdActiveRun *run) {
    return run->sums[PD_MISMATCH_COST] / pd_iterate_objective(run->it);
}

/* Returns the largest change, as a share of the column's threshold. */
static double take_candidates_products(const PdIterate *it) {
    const PdCandidates *candidates = &it->active_set->candidates;
    const PdBlocks *blocks = &it->set->part.blocks;
    const double *c = candidates->values + candidates->count;
    double drift = 0;
    for (int p = 0; p < candidates->count; p++) {
        int64_t j = candidates->column[p];
        if (j < blocks->count && blocks->l1[j] > 0)
            drift = pd_fmax(drift, fabs(c[p] - it->At_alpha[j]) / blocks->l1[j]);
        it->At_alpha[j] = c[p];
    }
    return drift / it->task.lambda;
}

bool pd_begin_model_products(PdActiveRun *run) {
    const PdIterate *it = run->it;
    const PdSetPart *part = &it->set->part;
    double size = run->sums[PD_RESIDUAL_SQUARES];
    if (!(sqrt(run->sums[PD_MISMATCH] / size) <= it->task.residual_goal &&
          cost_in_gap(run) < it->task.goal))
        return false;
    double drift = pd_fmax(sqrt(run->sums[PD_ALPHA_STEP] / size), take_candidates_products(it)),
           least = it->task.lambda * (1 - drift_margin * drift);
    run->near = 0;
    for (int64_t j = 0; j < part->blocks.count; j++)
        if (!it->active_set->candidates.is_candidate[j] &&
            !(fabs(it->At_alpha[j]) < least * part->l1[j]))
            run->listed[run->near++] = j;
    pd_columns_listed_dots(&part->columns, run->listed, run->near, it->alpha, it->block_work);
    pd_sum_later(&it->fit->space, it->block_work, run->near);
    return true;
}

bool pd_model_dual_meets_goal(PdActiveRun *run) {
    PdIterate *it = run->it;
    for (int64_t k = 0; k < run->near; k++) it->At_alpha[run->listed[k]] = it->block_work[k];
    pd_iterate_estimate_at_residual(it);
    it->gap += cost_in_gap(run);
    return pd_meets_goal(it);
}
