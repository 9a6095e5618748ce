/* The Jacobian of the prox, as the weighted columns A+ of a Newton system. */
#include "base/vector.h"
#include "methods/dal/subproblem.h"

static void add(PdSubproblem *sub, PdColumn column, int64_t candidate, double weight,
                double magnitude, int64_t stands_for) {
    int64_t k = sub->system.active.count;
    sub->candidate[k] = candidate;
    sub->id[k] =
        candidate == PD_RADIAL_COLUMN ? PD_RADIAL_COLUMN : sub->it->set->part.id[candidate];
    sub->weight[k] = weight;
    sub->magnitude[k] = magnitude;
    sub->stands_for[k] = stands_for;
    pd_columns_append(&sub->system.active, column);
}

/* A group's Jacobian has a rank-one term along w, which becomes one more column: A w / |w|. */
static void add_radial_column(PdSubproblem *sub, int64_t g) {
    const PdSetPart *part = &sub->it->set->part;
    const double *w = sub->w_next + part->start[g];
    int m = part->columns.engine->m;
    add(sub, pd_column_of_reals(sub->radial_columns + sub->system.radial_count++ * m, m),
        PD_RADIAL_COLUMN, sub->radial[g] * pd_dot(part->start[g + 1] - part->start[g], w, w), 0,
        part->start[g]);
}

int64_t pd_list_active(PdSubproblem *sub, int64_t *changes) {
    const PdIterate *it = sub->it;
    const PdSetPart *part = &it->set->part;
    it->fit->model->penalty->jacobian(&part->blocks, it->eta * it->task.lambda, sub->w_next,
                                      sub->isotropic, sub->radial);
    sub->system.active.count = sub->system.radial_count = 0;
    int64_t reweighted = 0, j = 0;
    for (int64_t g = 0; g < part->blocks.count; g++) {
        double weight = sub->isotropic[g];
        bool alone = sub->radial[g] == 0;
        for (int64_t end = pd_block_start(part->start, g + 1); j < end; j++) {
            if (weight == 0 && sub->candidate_weight[j] == 0) continue;
            reweighted += weight != sub->candidate_weight[j];
            *changes += weight == 0 || sub->candidate_weight[j] == 0;
            sub->candidate_weight[j] = weight;
            if (weight != 0)
                add(sub, part->columns.at[j], j, weight, fabs(sub->w_next[j]), alone ? j : -1);
        }
    }
    for (; j < part->columns.count; j++) {
        sub->candidate_weight[j] = 1;
        add(sub, part->columns.at[j], j, 1, INFINITY, j);
    }
    for (int64_t g = 0; g < part->blocks.count && part->start; g++)
        if (sub->radial[g] != 0) add_radial_column(sub, g);
    return reweighted + sub->system.radial_count;
}
