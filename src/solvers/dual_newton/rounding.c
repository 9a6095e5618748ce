/* Steps on rounded columns. They only add to A w and A' alpha, so the error of those is in
 * proportion to the way that has been gone since they were last found from A itself. */
#include "base/vector.h"
#include "solvers/dual_newton/subproblem.h"

/* A task must take so many steps to repay the exact pass at its end. Only a good prediction or a
 * ridge term makes fewer likely. */
static const double fewest_steps = 2;

/* A direct back end takes so few steps that it needs them exact. */
static bool may_round(const PdSubproblem *sub) {
    const PdIterate *it = sub->it;
    const PdSet *set = it->set;
    double bytes = (double)set->total_columns * set->mean_bytes / it->fit->comm->size;
    bool is_short = (it->task.on_path || it->fit->model->traits.has_ridge) &&
                    it->newton->steps_per_task < fewest_steps;
    return !sub->needs_exact_steps && !is_short && pd_tolerates_single(it) &&
           it->newton->last_used == PD_CG && pd_rounding_pays(set->part.columns.engine, bytes);
}

void pd_choose_columns(PdSubproblem *sub) {
    PdIterate *it = sub->it;
    const PdSetPart *part = &it->set->part;
    if (!may_round(sub)) {
        pd_make_exact(sub);
        return;
    }
    if (sub->is_rounded) return;
    PdRoundedColumns *rounded = &it->newton->rounded;
    if (rounded->version != it->set->version) {
        pd_round_columns(rounded, &part->columns, pd_columns_in_blocks(part),
                         it->fit->weights.total, sub->system.spare_bytes);
        rounded->version = it->set->version;
    }
    sub->columns = rounded->columns.at ? &rounded->columns : &part->columns;
    sub->system.rounded_candidates = sub->columns->at;
    sub->is_rounded = true;
    pd_columns_combine(sub->columns, it->w, sub->z_lacking);
    for (int64_t i = 0; i < pd_length(&it->fit->space); i++)
        sub->z_lacking[i] = (it->fit->comm->rank == 0 ? it->z[i] : 0) - sub->z_lacking[i];
}

double pd_add_drift(PdSubproblem *sub) {
    if (sub->is_rounded) sub->drift += pd_word_rounding * sqrt(sub->move_squared);
    return sub->drift > 0 ? sub->drift / (sub->it->task.residual_goal * sub->dual_norm) : 0;
}

void pd_make_exact(PdSubproblem *sub) {
    if (!sub->is_rounded) return;
    pd_iterate_find_products(sub->it);
    pd_zero(pd_length(&sub->it->fit->space), sub->z_lacking);
    sub->columns = &sub->it->set->part.columns;
    sub->system.rounded_candidates = NULL;
    sub->is_rounded = false, sub->drift = 0;
}
