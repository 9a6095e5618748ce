/* The Jacobian of the prox, as the weighted columns of a Newton system. */
#include "base/vector.h"
#include "methods/dal/subproblem.h"

static void add(PdSubproblem *sub, const void *data, double shift, double scale, int64_t id,
                double weight, double firmness) {
    int64_t k = sub->system.active.count;
    sub->id[k] = id;
    sub->weight[k] = weight;
    sub->firmness[k] = firmness;
    pd_columns_append(&sub->system.active, data, shift, scale);
}

/* A group's Jacobian has a rank-one term along w, which becomes one more column: A w / |w|. */
static void add_radial_column(PdSubproblem *sub, int64_t g) {
    const PdShare *own = &sub->it->set->own;
    const PdEngine *engine = own->columns.engine;
    int64_t first = own->start[g], size = own->start[g + 1] - first;
    double length = sqrt(pd_dot(size, sub->next + first, sub->next + first));
    double *factor = sub->trial, *sum = sub->trial_z, largest = 0;
    for (int64_t j = 0; j < size; j++)
        factor[j] = sub->next[first + j] / length * own->columns.scale[first + j];
    pd_zero(engine->m, sum);
    engine->kernels->combine(engine->type, engine->m, own->columns.data + first,
                             own->columns.shift + first, factor, (int)size, sum);
    void *column = sub->radial_columns +
                   (size_t)(sub->system.one_offs++ * engine->m) * pd_type_size(engine->type);
    double scale = 1;
    if (engine->type == PARDAL_FLOAT32) {
        for (int i = 0; i < engine->m; i++) largest = pd_fmax(largest, fabs(sum[i]));
        scale = largest > 0 ? largest : 1;
        for (int i = 0; i < engine->m; i++) ((float *)column)[i] = (float)(sum[i] / scale);
    } else {
        pd_copy(engine->m, sum, column);
    }
    add(sub, column, 0, scale, PD_ONE_OFF_COLUMN, sub->radial[g] * length * length, 0);
}

int64_t pd_list_active(PdSubproblem *sub, int64_t *changes) {
    const PdIterate *it = sub->it;
    const PdShare *own = &it->set->own;
    const PdColumns *columns = &own->columns;
    it->fit->session->model.penalty->jacobian(&own->blocks, it->eta * it->task.lambda, sub->next,
                                              sub->isotropic, sub->radial);
    sub->system.active.count = sub->system.one_offs = 0;
    int64_t reweighted = 0, j = 0;
    for (int64_t g = 0; g < own->blocks.count; g++) {
        double weight = sub->isotropic[g];
        for (int64_t end = pd_block_start(own->start, g + 1); j < end; j++) {
            if (weight == 0 && sub->candidate_weight[j] == 0) continue;
            reweighted += weight != sub->candidate_weight[j];
            *changes += weight == 0 || sub->candidate_weight[j] == 0;
            sub->candidate_weight[j] = weight;
            if (weight != 0)
                add(sub, columns->data[j], columns->shift[j], columns->scale[j], own->id[j], weight,
                    fabs(sub->next[j]));
        }
        if (sub->radial[g] != 0) add_radial_column(sub, g);
    }
    if (j < columns->count) {
        sub->candidate_weight[j] = 1;
        add(sub, columns->data[j], 0, columns->scale[j], own->id[j], 1, INFINITY);
    }
    return reweighted + sub->system.one_offs;
}
