/* The objective and the duality gap on a working set. */
#include "base/vector.h"
#include "solvers/iterate.h"

/* Over the set's columns. FREE_PRODUCT is w'c over the unpenalised ones that no bound holds. */
enum { PENALTY, NONZEROS, CONJUGATE, FREE_PRODUCT, FREE_SQUARES, PRODUCT, SUM_COUNT };

double pd_iterate_penalty(const PdIterate *it, const double *w) {
    double penalty = it->fit->model->penalty->value(pd_set_blocks(it->set), w);
    pd_sum(it->fit->space.copies, &penalty, 1);
    return penalty;
}

static void add_unpenalised(const PdBlocks *blocks, int64_t j, double w, double c,
                            double sums[SUM_COUNT]) {
    sums[PRODUCT] -= w * c;
    if (w * c >= 0 && fabs(w) >= pd_reach(blocks, j, c)) return;
    sums[FREE_PRODUCT] += w * c;
    sums[FREE_SQUARES] += c * c;
}

/* At the task's lambda. */
static PdConjugate conjugate_of(const PdIterate *it, int64_t g, const double *c, double polar) {
    PdBlocks block = pd_some_blocks(pd_set_blocks(it->set), g, g + 1);
    double lambda = it->task.lambda, l1 = lambda * *block.l1, l2 = lambda * *block.l2;
    block.l1 = &l1, block.l2 = &l2;
    return it->fit->model->penalty->conjugate(
        &block, 0, c + pd_blocks_origin(pd_set_blocks(it->set), g), polar, it->fit->null_loss);
}

static PdInfeasibility sum_dual(const PdIterate *it, const double *w, const double *c,
                                double sums[SUM_COUNT]) {
    const PdBlocks *blocks = pd_set_blocks(it->set);
    const PdModel *model = it->fit->model;
    const double *polar = it->block_work;
    PdInfeasibility found = {0};
    model->penalty->polar(blocks, c, it->block_work);
    sums[PRODUCT] = pd_dot(pd_coefficients(it->set), w, c);
    for (int64_t g = 0; g < blocks->count; g++) {
        double l1 = it->task.lambda * blocks->l1[g];
        if (l1 == 0 && blocks->l2[g] == 0) {
            for (int64_t j = pd_block_start(blocks->start, g);
                 j < pd_block_start(blocks->start, g + 1); j++)
                add_unpenalised(blocks, j, w[j], c[j], sums);
        } else if (polar[g] > l1) {
            found.largest_ratio = pd_fmax(found.largest_ratio, polar[g] / l1);
            if (model->traits.has_soft_constraints)
                pd_add_conjugate(&found, conjugate_of(it, g, c, polar[g]));
        }
    }
    for (int64_t j = pd_coefficients_in_blocks(it->set); j < pd_coefficients(it->set); j++)
        add_unpenalised(&(PdBlocks){0}, j, w[j], c[j], sums);
    sums[CONJUGATE] = found.conjugate;
    return found;
}

static PdInfeasibility sum_all(PdIterate *it, const double *w, const double *c,
                               double sums[SUM_COUNT]) {
    int64_t nonzeros = 0;
    for (int64_t j = 0, end = pd_coefficients_in_blocks(it->set); j < end; j++)
        nonzeros += w[j] != 0;
    sums[NONZEROS] = (double)nonzeros;
    sums[PENALTY] = it->fit->model->penalty->value(pd_set_blocks(it->set), w);
    PdInfeasibility found = sum_dual(it, w, c, sums);
    double ratios[] = {found.largest_ratio, found.hard_ratio};
    pd_sum(it->fit->space.copies, sums, SUM_COUNT);
    pd_max_over_ranks(it->fit->space.copies, ratios, 2);
    it->penalty = sums[PENALTY];
    it->nonzeros = (int64_t)sums[NONZEROS];
    return (PdInfeasibility){ratios[0], ratios[1], sums[CONJUGATE]};
}

PdInfeasibility pd_iterate_infeasibility(PdIterate *it, const double *products) {
    PdInfeasibility found = sum_all(it, it->w, products, (double[SUM_COUNT]){0});
    found.largest_ratio = pd_fmax(1, found.largest_ratio);
    return found;
}

static void assess(PdIterate *it, const double *w, const double *z, const double *theta,
                   const double *c, bool projected) {
    const PdFit *fit = it->fit;
    double sums[SUM_COUNT] = {0};
    PdInfeasibility infeasibility = sum_all(it, w, c, sums);
    it->loss = pd_fit_residual(fit, z, it->row_work);
    it->bound = pd_dual_bound(fit, theta, infeasibility, it->row_work);
    /* To first order, this is what the projection would change. */
    if (!projected) it->bound.value -= it->bound.scale * sums[FREE_PRODUCT];
    bool exact_fit = it->penalty == 0 && it->loss <= fit->rounding_floor;
    it->gap = exact_fit ? 0 : pd_relative_gap(pd_iterate_objective(it), it->bound.value);
}

void pd_iterate_estimate(PdIterate *it, const double *w, const double *z) {
    assess(it, w, z, it->alpha, it->At_alpha, false);
}

/* At the residual, the dual's part of the loss is loss + c'w. Scaling the residual by s takes off
 * (1 - s) c'w and about (1 - s)^2 loss; for the squared loss, exactly that. A witness's bound
 * is only linear in s. */
static double dual_beyond_loss(const PdIterate *it, double ratio, double product) {
    double s = 1 / pd_fmax(1, ratio);
    return s * product - (1 - s) * (pd_has_witness(it->fit->model->loss) ? 1 : 1 - s) * it->loss;
}

void pd_iterate_estimate_at_residual(PdIterate *it) {
    /* Allows for rows whose curvature is far under the squared loss's. */
    static const double free_cost = 100;
    double sums[SUM_COUNT] = {0};
    PdInfeasibility found = sum_all(it, it->w, it->At_alpha, sums);
    double beyond_loss = dual_beyond_loss(it, found.largest_ratio, sums[PRODUCT]);
    if (it->fit->model->traits.has_soft_constraints)
        beyond_loss = pd_fmax(
            beyond_loss, dual_beyond_loss(it, found.hard_ratio, sums[PRODUCT] - found.conjugate));
    double gap = it->task.lambda * it->penalty - beyond_loss + free_cost * sums[FREE_SQUARES];
    it->gap = gap <= 0 ? 0 : fmin(1, gap / pd_iterate_objective(it));
}

bool pd_iterate_take_dual(PdIterate *it, bool from_alpha) {
    const PdFit *fit = it->fit;
    const PdLoss *loss = fit->model->loss;
    if (from_alpha)
        pd_copy(pd_length(&fit->space), it->alpha, it->dual);
    else
        loss->residual(&fit->rows, it->z, it->dual);
    if (!pd_is_diagonal(fit->model)) {
        pd_make_dual_point(fit, it->z, it->dual, it->row_work);
        return from_alpha && loss->is_quadratic && fit->free.count <= fit->model->intercept;
    }
    bool clipped = loss->clip && loss->clip(&fit->rows, it->dual);
    pd_fit_project(fit, it->dual);
    /* Centred columns do not see what the intercept alone takes out, if the loss is quadratic. */
    return from_alpha && fit->free.count <= (loss->is_quadratic && fit->model->intercept) &&
           !(loss->clip && pd_any_row(&fit->space, clipped));
}

void pd_iterate_certify(PdIterate *it, bool from_alpha) {
    if (pd_iterate_take_dual(it, from_alpha))
        pd_copy(pd_coefficients(it->set), it->At_alpha, it->dual_products);
    else
        pd_iterate_dots(it, it->dual, it->dual_products);
    pd_iterate_compare(it, it->w, it->z);
}

void pd_iterate_compare(PdIterate *it, const double *w, const double *z) {
    assess(it, w, z, it->dual, it->dual_products, true);
}
