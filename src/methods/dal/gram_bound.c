/* Under the squared loss, A' residual = A' (the residual at w = 0) - G w. With all of the set in
 * the core, that gives an interval that is sure to hold each product, as the byte copy does. */
#include <float.h>

#include "base/vector.h"
#include "methods/dal/gram_form.h"

/* The intervals may widen the gap by this share of the goal, and a ratio by the second. */
static const double goal_share = 0.05, widest_ratio = 1e-3;

static pardal_code find_origin(PdIterate *it) {
    PdGramForm *form = it->gram_form;
    if (form->origin_version == it->set->version) return PARDAL_OK;
    form->origin_products = pd_take_reals(&it->arena, it->set->part.columns.count);
    pardal_code code = pd_agree(it->fit->comm, it->arena.code);
    if (code) return code;
    pd_zero(it->fit->rows.m, it->z_before);
    form->origin_length = sqrt(2 * pd_fit_residual(it->fit, it->z_before, it->row_work));
    pd_iterate_dots(it, it->row_work, form->origin_products);
    form->origin_version = it->set->version;
    return PARDAL_OK;
}

pardal_code pd_gram_form_bound(PdIterate *it) {
    const PdGramForm *form = it->gram_form;
    const PdCore *core = &form->core;
    const PdFit *fit = it->fit;
    /* Other free columns are projected out of the dual point, which changes its products. */
    if (fit->free.count > fit->model->intercept) return PARDAL_OK;
    pardal_code code = find_origin(it);
    if (code) return code;
    double *w = core->values, *c = w + core->count, size = form->origin_length, least_l1 = INFINITY;
    pd_core_collect(core, it->w, w);
    pd_sum(fit->comm, w, core->count);
    pd_core_collect(core, form->origin_products, c);
    for (int p = 0; p < core->count; p++) {
        if (core->rows[p]) c[p] -= pd_dot(core->count, core->rows[p], w);
        if (core->l1[p] > 0) least_l1 = fmin(least_l1, core->l1[p]);
        size += fabs(w[p]);
    }
    pd_sum(fit->comm, c, core->count);
    /* The worst rounding of G, of the first products and of the residual; columns have length 1. */
    double radius = 2 * ((double)fit->rows.m + core->count + 16) * DBL_EPSILON * size,
           widening = radius / (it->task.lambda * least_l1);
    if (!(widening < widest_ratio && widening * it->task.lambda * it->penalty <
                                         goal_share * it->task.goal * pd_iterate_objective(it)))
        return PARDAL_OK;
    for (int p = 0; p < core->count; p++) c[p] += copysign(radius, c[p]);
    pd_core_hand_out(core, c, it->dual_products);
    it->excess = pd_iterate_excess(it, it->dual_products);
    it->has_excess = true;
    return PARDAL_OK;
}
