#include "methods/dal/model_dual.h"

#include <float.h>

#include "base/vector.h"

/* Outside the core, a column's share of its threshold is taken to move by at most this many times
 * what the core's did. Those further from it keep their old products; the sweep has the last word.
 */
static const double drift_margin = 2;

typedef struct {
    double step, mismatch; /* of alpha, and from it to the residual; both relative */
    double cost;           /* of the mismatch, in the gap */
} Move;

static Move move_alpha(PdIterate *it, const PdCore *core, double sigma, const double *z_before) {
    const PdFit *fit = it->fit;
    const PdLoss *loss = fit->model->loss;
    const double *scale = core->row_scale, *residual = it->residual;
    double *alpha = it->alpha, *curvature = it->row_work, step = 0, apart = 0, size = 0, cost = 0;
    loss->curvature(&fit->rows, residual, curvature);
#pragma omp simd reduction(+ : step, apart, size, cost)
    for (int i = 0; i < fit->rows.m; i++) {
        double change = sigma * scale[i] * scale[i] * (it->z[i] - z_before[i]);
        alpha[i] -= change;
        double error = (alpha[i] - residual[i]) * (alpha[i] - residual[i]);
        step += change * change;
        apart += error;
        size += residual[i] * residual[i];
        /* Twice the second-order term; but no row costs much more than it moved. */
        cost += error / (curvature[i] + fabs(alpha[i] - residual[i]) + DBL_MIN);
    }
    Move move = {sqrt(step / size), sqrt(apart / size), cost / pd_iterate_objective(it)};
    if (loss->clip && loss->clip(&fit->rows, alpha)) move.mismatch = INFINITY;
    pd_broadcast(fit->comm, &move, sizeof move);
    return move;
}

/* Returns the largest change, as a share of the column's threshold. */
static double take_core_products(PdIterate *it, const PdCore *core) {
    const double *c = core->values + core->count;
    double drift = 0;
    for (int p = 0; p < core->count; p++)
        if (core->own[p] >= 0 && core->l1[p] > 0)
            drift = pd_fmax(drift, fabs(c[p] - it->At_alpha[core->own[p]]) / core->l1[p]);
    pd_core_hand_out(core, c, it->At_alpha);
    pd_max_over_ranks(it->fit->comm, &drift, 1);
    return drift / it->task.lambda;
}

static void refresh_near_threshold(PdIterate *it, const PdCore *core, double drift) {
    const PdSetPart *part = &it->set->part;
    PdColumns *near = &it->some_columns;
    double least = it->task.lambda * (1 - drift_margin * drift);
    near->count = 0;
    for (int64_t j = 0; j < part->blocks.count; j++) {
        if (core->is_seated[j] || fabs(it->At_alpha[j]) < least * part->l1[j]) continue;
        it->column_list[near->count] = j;
        pd_columns_append(near, part->columns.at[j]);
    }
    pd_columns_dots(near, it->alpha, it->block_work);
    for (int64_t k = 0; k < near->count; k++) it->At_alpha[it->column_list[k]] = it->block_work[k];
}

bool pd_take_model_dual(PdIterate *it, const PdCore *core, double sigma, const double *z_before) {
    Move move = move_alpha(it, core, sigma, z_before);
    if (!(move.mismatch <= it->task.residual_goal && move.cost < it->task.goal)) return false;
    refresh_near_threshold(it, core, pd_fmax(move.step, take_core_products(it, core)));
    pd_iterate_estimate_at_residual(it);
    it->gap += move.cost;
    return it->gap <= it->task.goal;
}
