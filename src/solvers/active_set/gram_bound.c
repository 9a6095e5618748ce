/* Under a quadratic loss, A' residual = A' (the residual at w = 0) - G w. With every column a
 * candidate, that gives an interval that is sure to hold each product, as the byte copy does. */
#include <float.h>

#include "base/lapack.h"
#include "base/vector.h"
#include "solvers/active_set/run.h"

/* The intervals may widen the gap by this share of the goal, and a ratio by the second. */
static const double goal_share = 0.05, widest_ratio = 1e-3;

enum { ROWS_PER_CANDIDATE = 8 };

void pd_note_origin(PdActiveRun *run) {
    const PdIterate *it = run->it;
    int64_t count = it->set->part.columns.count;
    for (int64_t j = 0; j < count; j++)
        if (it->w[j] != 0) return;
    pd_copy(count, it->At_alpha, run->origin_products);
    run->origin_length = sqrt(2 * it->loss);
}

static void find_origin(PdActiveRun *run) {
    PdIterate *it = run->it;
    if (run->origin_length > 0) return;
    pd_zero(pd_length(&it->fit->space), run->z_next);
    run->origin_length = sqrt(2 * pd_fit_residual(it->fit, run->z_next, it->row_work));
    pd_iterate_dots(it, it->row_work, run->origin_products);
}

void pd_bound_by_gram_matrix(PdActiveRun *run) {
    PdIterate *it = run->it;
    const PdCandidates *candidates = &it->active_set->candidates;
    const PdBlocks *blocks = &it->set->part.blocks;
    const PdFit *fit = it->fit;
    /* On many ranks, the rows give the exact products of a batch sooner than one host gives these.
     */
    if (fit->comm->size > 1 &&
        fit->space.m / fit->comm->size < ROWS_PER_CANDIDATE * candidates->count)
        return;
    /* Other free columns are projected out of the dual point, which changes its products. */
    if (fit->free.count > fit->model->intercept || !fit->model->traits.is_sparse) return;
    find_origin(run);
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
        return;
    for (int p = 0; p < count; p++) c[p] += copysign(radius, c[p]);
    pd_candidates_scatter(candidates, c, it->dual_products);
    it->outcome.infeasibility = pd_iterate_infeasibility(it, it->dual_products);
}
