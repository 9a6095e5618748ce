#include "model/fit.h"

#include "base/error.h"
#include "base/vector.h"

/* Rounding leaves residuals of about 1e-13 of the target, and a loss of their square. */
static const double exact_fit_share = 1e-26;

static pardal_code set_rows(PdFit *fit, const PdRows *given, const int64_t *folds, int64_t fold) {
    const PdLoss *loss = fit->model->loss;
    const double *target = given->b, *weights = given->s;
    int m = given->m;
    double *b = pd_take_reals(&fit->arena, m), *s = pd_take_reals(&fit->arena, m);
    double *held_out = pd_take_reals(&fit->arena, m), *zeros = pd_take_reals(&fit->arena, m);
    if (fit->arena.code) return fit->arena.code;
    for (int i = 0; i < m; i++) {
        (folds && folds[i] == fold ? held_out : s)[i] = weights[i];
        fit->held_out_weight += held_out[i];
        fit->rows_in_use += s[i] > 0;
    }
    fit->weights = pd_weigh_rows(m, s);
    fit->lambda_factor = fit->weights.total / (fit->weights.total + fit->held_out_weight);
    pardal_code code =
        loss->examine(&(PdRows){m, target, s}, fit->model->intercept, &fit->encoding);
    if (code && folds) return pd_fail(code, "without fold %lld, %s", (long long)fold, pd_message());
    if (code) return code;
    for (int i = 0; i < m; i++) b[i] = weights[i] > 0 ? loss->encode(&fit->encoding, target[i]) : 0;
    fit->rows = (PdRows){m, b, s};
    fit->held_out = (PdRows){m, b, held_out};
    fit->rounding_floor = exact_fit_share * loss->residual(&fit->rows, zeros, zeros);
    pd_give_back(&fit->arena, zeros);
    return PARDAL_OK;
}

pardal_code pd_fit_init(PdFit *fit, const PdModel *model, PdComm *comm, const PdRows *given,
                        const int64_t *folds, int64_t fold) {
    *fit = (PdFit){.model = model, .comm = comm};
    return pd_agree(comm, set_rows(fit, given, folds, fold));
}

void pd_fit_free(PdFit *fit) {
    pd_arena_free(&fit->arena);
}

double pd_fit_residual(const PdFit *fit, const double *z, double *residual) {
    /* From this many rows, exponentials cost more than sending their results. */
    enum { FEWEST_TO_SHARE = 512 };
    const PdLoss *loss = fit->model->loss;
    const PdRows *all = &fit->rows;
    PdComm *comm = fit->comm;
    double value = 0;
    if (loss->constant_curvature || comm->size == 1 || all->m < FEWEST_TO_SHARE) {
        value = loss->residual(all, z, residual);
        pd_broadcast(comm, &value, sizeof value);
        return value;
    }
    int64_t first = pd_part_start(all->m, comm->rank, comm->size),
            end = pd_part_start(all->m, comm->rank + 1, comm->size);
    pd_zero(all->m, residual);
    value = loss->residual(&(PdRows){(int)(end - first), all->b + first, all->s + first}, z + first,
                           residual + first);
    pd_sum(comm, residual, all->m);
    pd_sum(comm, &value, 1);
    return value;
}

PdColumnShape pd_column_shape(const PdFit *fit, const PdEngine *engine, PdColumn column,
                              bool penalised) {
    const PdModel *model = fit->model;
    PdMoments moments = pd_column_moments(engine, column, &fit->weights);
    double mean = moments.mean, variance = moments.variance;
    PdColumnShape shape = {.shift = model->intercept ? mean : 0, .unit = 1};
    if (model->standardize && penalised) shape.unit = variance > 0 ? 1 / sqrt(variance) : 0;
    double mean_square = model->intercept ? variance : variance + mean * mean;
    if (mean_square == 0) shape.unit = 0;
    shape.norm_squared = fit->weights.total * (mean_square * shape.unit) * shape.unit;
    return shape;
}

PdDualBound pd_dual_bound(const PdFit *fit, const double *theta, PdExcess excess, double *work) {
    const PdModel *model = fit->model;
    PdDualBound best = {0, 0}, scaled = {0, 1 / pd_fmax(excess.largest_ratio, 1)};
    for (int i = 0; i < fit->rows.m; i++) work[i] = scaled.scale * theta[i];
    if (model->loss->clip) model->loss->clip(&fit->rows, work);
    scaled.value = model->loss->dual_value(&fit->rows, work);
    if (scaled.value > best.value) best = scaled;
    /* With a ridge term every theta is feasible, at a price. */
    if (model->l1_ratio < 1 && scaled.scale < 1) {
        pd_copy(fit->rows.m, theta, work);
        if (model->loss->clip) model->loss->clip(&fit->rows, work);
        PdDualBound whole = {model->loss->dual_value(&fit->rows, work) - excess.conjugate, 1};
        if (whole.value > best.value) best = whole;
    }
    return best;
}
