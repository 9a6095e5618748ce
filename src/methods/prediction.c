/* Along a path, the straight line through the last two solutions nearly meets the next. */
#include "base/vector.h"
#include "methods/iterate.h"

/* A line is followed for at most this many times the step that gave it. */
static const double longest_reach = 2;

static void find_trend(int64_t count, const double *now, double reach, double *earlier,
                       double *trend) {
    for (int64_t i = 0; i < count; i++) {
        trend[i] = reach * (now[i] - earlier[i]);
        earlier[i] = now[i];
    }
}

void pd_iterate_find_trend(PdIterate *it, double lambda) {
    PdPathPoint *earlier = &it->earlier, *trend = &it->trend;
    int64_t columns = it->set->part.columns.count;
    double reach = earlier->lambda > it->task.lambda
                       ? (it->task.lambda - lambda) / (earlier->lambda - it->task.lambda)
                       : 0;
    trend->lambda = reach > 0 && reach <= longest_reach && !it->rows_lag ? lambda : 0;
    earlier->lambda = it->rows_lag ? 0 : it->task.lambda;
    if (it->rows_lag) return;
    find_trend(columns, it->w, reach, earlier->w, trend->w);
    find_trend(columns, it->At_alpha, reach, earlier->At_alpha, trend->At_alpha);
    find_trend(it->fit->rows.m, it->z, reach, earlier->z, trend->z);
    find_trend(it->fit->rows.m, it->alpha, reach, earlier->alpha, trend->alpha);
}

static bool has_trend(const PdIterate *it) {
    return it->trend.lambda == it->task.lambda;
}

bool pd_iterate_predict_w(PdIterate *it) {
    if (!has_trend(it)) return false;
    const PdSetPart *part = &it->set->part;
    double *w = it->dual_products, *z = it->z_before, *residual = it->dual, *cut = it->block_work;
    pd_zero(part->columns.count, cut);
    for (int64_t j = 0; j < part->columns.count; j++) w[j] = it->w[j] + it->trend.w[j];
    /* A block that is 0 now, or would pass through 0, has left. */
    for (int64_t g = 0; g < part->blocks.count; g++) {
        int64_t first = pd_block_start(part->start, g),
                size = pd_block_start(part->start, g + 1) - first;
        double along = 0;
        for (int64_t j = first; j < first + size; j++) along += w[j] * it->w[j];
        if (along > 0) continue;
        pd_copy(size, w + first, cut + first);
        pd_zero(size, w + first);
    }
    pd_set_apply(it->set, it->fit->comm, cut, z);
    for (int i = 0; i < it->fit->rows.m; i++) z[i] = it->z[i] + it->trend.z[i] - z[i];
    double loss = pd_fit_residual(it->fit, z, residual), penalty = pd_iterate_penalty(it, w);
    if (!(loss + it->task.lambda * penalty < pd_iterate_objective(it))) return false;
    pd_swap(&it->w, &it->dual_products);
    pd_swap(&it->z, &it->z_before);
    pd_swap(&it->residual, &it->dual);
    it->loss = loss;
    it->penalty = penalty;
    return true;
}

bool pd_iterate_predict_products(const PdIterate *it, double *At_alpha) {
    for (int64_t j = 0; j < it->set->part.columns.count && has_trend(it); j++)
        At_alpha[j] = it->At_alpha[j] + it->trend.At_alpha[j];
    return has_trend(it);
}

void pd_iterate_predict_alpha(PdIterate *it, double lambda_before) {
    if (pd_iterate_predict_products(it, it->At_alpha)) {
        pd_axpy(it->fit->rows.m, 1, it->trend.alpha, it->alpha);
    } else if (it->task.lambda < lambda_before) {
        /* This keeps the same columns active. */
        pd_scale(it->fit->rows.m, it->task.lambda / lambda_before, it->alpha);
        pd_scale(it->set->part.columns.count, it->task.lambda / lambda_before, it->At_alpha);
    }
}
