#include "model/dual_point.h"

#include "base/error.h"
#include "base/vector.h"

int64_t pd_dual_room(const PdFit *fit) {
    return pd_length(&fit->space) * (fit->model->loss->hessian ? 3 : 1) + 1;
}

int64_t pd_share_length(const PdFit *fit) {
    int64_t length = pd_length(&fit->shares);
    return pd_has_witness(fit->model->loss) ? 2 * length + 1 : length;
}

pardal_code pd_prepare_dual_points(PdFit *fit) {
    const PdModel *model = fit->model;
    const PdFreeColumns *free = &fit->free;
    if (pd_is_diagonal(model)) return PARDAL_OK;
    if (free->two_sided < free->count)
        return pd_fail(PARDAL_ERROR_INPUT,
                       "this model cannot have bounds on a column with no penalty; give it a "
                       "positive penalty weight, or the bounds -inf and inf");
    if (model->loss->hessian && (int64_t)free->count * model->outputs > PD_MOST_FREE_COEFFICIENTS)
        return pd_fail(PARDAL_ERROR_INPUT,
                       "the unpenalised columns have %lld coefficients, and this loss allows at "
                       "most %d; give fewer, or merge rare levels",
                       (long long)free->count * model->outputs, PD_MOST_FREE_COEFFICIENTS);
    fit->free_newton = pd_free_newton_allocate(&fit->arena, free, model);
    fit->share = pd_allocate_reals(&fit->arena, pd_share_length(fit));
    return pd_agree(fit->comm, fit->arena.code);
}

void pd_make_dual_point(const PdFit *fit, const double *z, double *dual, double *work) {
    const PdLoss *loss = fit->model->loss;
    int64_t length = pd_length(&fit->space);
    PdFreeStep step = {fit->free_newton, &fit->free, loss,         &fit->space,
                       &fit->rows,       fit->size,  .theta = dual};
    step.work = work;
    if (!loss->hessian) {
        if (fit->free.count > 0) pd_project_outputs(&step);
        return;
    }
    step.z = dual + length, step.spare = dual + 2 * length + 1;
    pd_copy(length, z, step.z);
    double value = pd_free_newton(&step);
    dual[2 * length] = fit->comm->rank == 0 ? value : 0;
}

void pd_take_share(const PdFit *fit, const double *dual, double *share) {
    bool has_witness = pd_has_witness(fit->model->loss);
    int64_t vectors = (int64_t)fit->space.outputs << has_witness, rows = fit->shares.rows;
    for (int64_t k = 0; k < vectors; k++)
        pd_copy(rows, dual + k * fit->space.rows + (fit->shares.first - fit->space.first),
                share + k * rows);
    if (has_witness) share[vectors * rows] = dual[vectors * fit->space.rows];
}

PdDualBound pd_dual_bound(const PdFit *fit, const double *dual, PdInfeasibility infeasibility,
                          double *work) {
    PdDualValues found;
    const double *share = dual + (fit->shares.first - fit->space.first);
    if (fit->share && fit->space.copies->size > 1) {
        pd_take_share(fit, dual, fit->share);
        share = fit->share;
    }
    pd_dual_values_later(fit, share, infeasibility, work, &found);
    pd_finish_sums(&fit->shares);
    return pd_best_dual_bound(&found);
}

void pd_record_share_of(const PdFit *fit, double scale, const double *share, double *recorded) {
    int64_t rows = fit->shares.rows, outputs = fit->shares.outputs;
    if (pd_has_witness(fit->model->loss)) share += outputs * rows, scale = 1;
    for (int64_t k = 0; k < outputs; k++)
        for (int64_t i = 0; i < rows; i++) recorded[i * outputs + k] = scale * share[k * rows + i];
}
