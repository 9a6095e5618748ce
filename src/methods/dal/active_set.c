/* The Jacobian of the prox, as the weighted columns A+ of a Newton system. */
#include "base/vector.h"
#include "methods/dal/subproblem.h"

static void add(PdSubproblem *sub, PdColumn column, int64_t candidate, double weight,
                double magnitude, double share_of_z, int64_t stands_for) {
    int64_t k = sub->system.active.count;
    sub->candidate[k] = candidate;
    sub->id[k] =
        candidate == PD_RADIAL_COLUMN ? PD_RADIAL_COLUMN : sub->it->set->part.id[candidate];
    sub->weight[k] = weight;
    sub->magnitude[k] = magnitude;
    sub->share_of_z[k] = share_of_z;
    sub->stands_for[k] = stands_for;
    pd_columns_append(&sub->system.active, column);
}

/* A group's Jacobian has a rank-one term along w, which becomes one more column: A w / |w|. */
static void add_radial_column(PdSubproblem *sub, int64_t g) {
    const PdSetPart *part = &sub->it->set->part;
    PdColumns group =
        pd_columns_slice(&part->columns, part->start[g], part->start[g + 1] - part->start[g]);
    const double *w = sub->w_next + part->start[g];
    int m = group.engine->m;
    double squared = pd_dot(group.count, w, w), *direction = sub->w_trial,
           *entries = sub->radial_columns + sub->system.radial_count++ * m;
    for (int64_t j = 0; j < group.count; j++) direction[j] = w[j] / sqrt(squared);
    pd_columns_combine(&group, direction, entries);
    add(sub, pd_column_of_reals(entries, m), PD_RADIAL_COLUMN, sub->radial[g] * squared, 0,
        sqrt(squared), part->start[g]);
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
                add(sub, part->columns.at[j], j, weight, fabs(sub->w_next[j]),
                    alone ? sub->w_next[j] : 0, alone ? j : -1);
        }
    }
    for (; j < part->columns.count; j++) {
        sub->candidate_weight[j] = 1;
        add(sub, part->columns.at[j], j, 1, INFINITY, sub->w_next[j], j);
    }
    for (int64_t g = 0; g < part->blocks.count && part->start; g++)
        if (sub->radial[g] != 0) add_radial_column(sub, g);
    return reweighted + sub->system.radial_count;
}
