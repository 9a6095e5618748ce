/* The objective and the duality gap on a working set. */
#include "base/vector.h"
#include "methods/iterate.h"

enum { PENALTY, NONZEROS, CONJUGATE, FREE_PRODUCT, FREE_SQUARES, PRODUCT, SUM_COUNT };

static void sum_primal(const PdIterate *it, const double *w, double sums[SUM_COUNT]) {
    const PdBlocks *blocks = &it->set->part.blocks;
    const double *norm = it->block_work;
    it->fit->model->penalty->norm(blocks, w, it->block_work);
    for (int64_t g = 0; g < blocks->count; g++)
        if (norm[g] != 0) sums[PENALTY] += pd_block_penalty(norm[g], blocks->l1[g], blocks->l2[g]);
    int64_t nonzeros = 0;
    for (int64_t j = 0; j < pd_columns_in_blocks(&it->set->part); j++) nonzeros += w[j] != 0;
    sums[NONZEROS] = (double)nonzeros;
}

double pd_iterate_penalty(const PdIterate *it, const double *w) {
    double sums[SUM_COUNT] = {0};
    sum_primal(it, w, sums);
    pd_sum(it->fit->comm, &sums[PENALTY], 1);
    return sums[PENALTY];
}

/* Returns the largest ratio among the penalised blocks. */
static double sum_dual(const PdIterate *it, const double *w, const double *c,
                       double sums[SUM_COUNT]) {
    const PdSetPart *part = &it->set->part;
    const double *polar = it->block_work;
    double lambda = it->task.lambda, largest = 0;
    it->fit->model->penalty->polar(&part->blocks, c, it->block_work);
    for (int64_t g = 0; g < part->blocks.count; g++) {
        double l1 = lambda * part->l1[g];
        if (l1 == 0) {
            int64_t first = pd_block_start(part->start, g);
            sums[FREE_PRODUCT] +=
                pd_dot(pd_block_start(part->start, g + 1) - first, w + first, c + first);
            sums[FREE_SQUARES] += polar[g] * polar[g];
        } else if (polar[g] > l1) {
            largest = pd_fmax(largest, polar[g] / l1);
            sums[CONJUGATE] += pd_conjugate(polar[g], l1, lambda * part->l2[g]);
        }
    }
    for (int64_t j = pd_columns_in_blocks(part); j < part->columns.count; j++) {
        sums[FREE_PRODUCT] += w[j] * c[j];
        sums[FREE_SQUARES] += c[j] * c[j];
    }
    return largest;
}

static PdExcess sum_all(PdIterate *it, const double *w, const double *c, double sums[SUM_COUNT]) {
    sum_primal(it, w, sums);
    double largest = sum_dual(it, w, c, sums);
    sums[PRODUCT] = pd_dot(it->set->part.columns.count, w, c);
    pd_sum(it->fit->comm, sums, SUM_COUNT);
    pd_max_over_ranks(it->fit->comm, &largest, 1);
    it->penalty = sums[PENALTY];
    it->nonzeros = (int64_t)sums[NONZEROS];
    return (PdExcess){largest, sums[CONJUGATE]};
}

PdExcess pd_iterate_excess(PdIterate *it, const double *products) {
    double sums[SUM_COUNT] = {0};
    PdExcess excess = sum_all(it, it->w, products, sums);
    excess.largest_ratio = pd_fmax(1, excess.largest_ratio);
    return excess;
}

static void assess(PdIterate *it, const double *w, const double *z, const double *theta,
                   const double *c, bool projected) {
    const PdFit *fit = it->fit;
    double sums[SUM_COUNT] = {0};
    PdExcess excess = sum_all(it, w, c, sums);
    it->loss = pd_fit_residual(fit, z, it->row_work);
    it->bound = pd_dual_bound(fit, theta, excess, it->row_work);
    /* To first order, this is what the projection would change. */
    if (!projected) it->bound.value -= it->bound.scale * sums[FREE_PRODUCT];
    bool exact_fit = it->penalty == 0 && it->loss <= fit->rounding_floor;
    it->gap = exact_fit ? 0 : pd_relative_gap(pd_iterate_objective(it), it->bound.value);
}

void pd_iterate_estimate(PdIterate *it, const double *w, const double *z) {
    assess(it, w, z, it->alpha, it->At_alpha, false);
}

/* At the residual, the dual's part of the loss is loss + c'w. Scaling the residual by s takes off
 * (1 - s) c'w and about (1 - s)^2 loss; for the squared loss, exactly that. */
void pd_iterate_estimate_at_residual(PdIterate *it) {
    /* Allows for rows whose curvature is far under the squared loss's. */
    static const double free_cost = 100;
    double sums[SUM_COUNT] = {0};
    PdExcess excess = sum_all(it, it->w, it->At_alpha, sums);
    double s = 1 / pd_fmax(1, excess.largest_ratio), product = sums[PRODUCT] - sums[FREE_PRODUCT];
    double beyond_loss = s * product - (1 - s) * (1 - s) * it->loss;
    if (it->fit->model->l1_ratio < 1)
        beyond_loss = pd_fmax(beyond_loss, product - excess.conjugate);
    double gap = it->task.lambda * it->penalty - beyond_loss + free_cost * sums[FREE_SQUARES];
    it->gap = gap <= 0 ? 0 : fmin(1, gap / pd_iterate_objective(it));
}

bool pd_iterate_take_dual(PdIterate *it, bool from_alpha) {
    const PdFit *fit = it->fit;
    const PdLoss *loss = fit->model->loss;
    if (from_alpha)
        pd_copy(fit->rows.m, it->alpha, it->dual);
    else
        loss->residual(&fit->rows, it->z, it->dual);
    bool clipped = loss->clip && pd_decide(fit->comm, loss->clip(&fit->rows, it->dual));
    pd_free_columns_project(&fit->free, fit->comm, loss, &fit->rows, it->dual);
    /* Centred columns do not see what the intercept alone takes out, if curvature is constant. */
    return from_alpha && !clipped &&
           fit->free.count <= (loss->constant_curvature && fit->model->intercept);
}

void pd_iterate_certify(PdIterate *it, bool from_alpha) {
    if (pd_iterate_take_dual(it, from_alpha))
        pd_copy(it->set->part.columns.count, it->At_alpha, it->dual_products);
    else
        pd_iterate_dots(it, it->dual, it->dual_products);
    pd_iterate_compare(it, it->w, it->z);
}

void pd_iterate_compare(PdIterate *it, const double *w, const double *z) {
    assess(it, w, z, it->dual, it->dual_products, true);
}
