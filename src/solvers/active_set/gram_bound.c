/* Under a quadratic loss, A' residual = A' (the residual at w = 0) - G w. With every column a
 * candidate, that gives an interval that is sure to hold each product, as the byte copy does. */
#include <float.h>

#include "base/lapack.h"
#include "base/vector.h"
#include "solvers/active_set/run.h"

/* The intervals may widen the gap by this share of the goal, and a ratio by the second. */
static const double goal_share = 0.05, widest_ratio = 1e-3;

enum { ROWS_PER_CANDIDATE = 8 };

static pardal_code find_origin(PdActiveRun *run) {
    PdIterate *it = run->it;
    if (run->origin_products) return PARDAL_OK;
    run->origin_products = pd_allocate_reals(&it->arena, it->set->part.columns.count);
    pardal_code code = pd_agree(it->fit->comm, it->arena.code);
    if (code) return code;
    pd_zero(pd_length(&it->fit->space), run->z_next);
    run->origin_length = sqrt(2 * pd_fit_residual(it->fit, run->z_next, it->row_work));
    pd_iterate_dots(it, it->row_work, run->origin_products);
    return PARDAL_OK;
}

pardal_code pd_bound_by_gram_matrix(PdActiveRun *run) {
    PdIterate *it = run->it;
    const PdCandidates *candidates = &it->active_set->candidates;
    const PdBlocks *blocks = &it->set->part.blocks;
    const PdFit *fit = it->fit;
    /* On many ranks, the rows give the exact products of a batch sooner than one host gives these.
     */
    if (fit->comm->size > 1 &&
        fit->space.m / fit->comm->size < ROWS_PER_CANDIDATE * candidates->count)
        return PARDAL_OK;
    /* Other free columns are projected out of the dual point, which changes its products. */
    if (fit->free.count > fit->model->intercept || !fit->model->traits.is_sparse) return PARDAL_OK;
    pardal_code code = find_origin(run);
    if (code) return code;
    int count = candidates->count;
    double *w = candidates->values, *c = w + count, size = run->origin_length, least_l1 = INFINITY;
    pd_candidates_gather(candidates, it->w, w);
    for (int p = 0; p < count; p++) {
        int64_t j = candidates->column[p];
        c[p] = candidates->rows[p]
                   ? run->origin_products[j] - pd_blas_dot(count, candidates->rows[p], w)
                   : 0;
        if (j < blocks->count) least_l1 = fmin(least_l1, blocks->l1[j]);
        size += fabs(w[p]);
    }
    pd_sum(fit->comm, c, count);
    /* The worst rounding of G, of the first products and of the residual; columns have length 1. */
    double radius = 2 * ((double)fit->space.m + count + 16) * DBL_EPSILON * size,
           widening = radius / (it->task.lambda * least_l1);
    if (!(widening < widest_ratio && widening * it->task.lambda * it->penalty <
                                         goal_share * it->task.goal * pd_iterate_objective(it)))
        return PARDAL_OK;
    for (int p = 0; p < count; p++) c[p] += copysign(radius, c[p]);
    pd_candidates_scatter(candidates, c, it->dual_products);
    it->outcome.infeasibility = pd_iterate_infeasibility(it, it->dual_products);
    return PARDAL_OK;
}
