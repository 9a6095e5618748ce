#include "model/fit.h"

#include <math.h>

#include "base/error.h"
#include "base/spread.h"
#include "base/vector.h"

/* Rounding leaves residuals of about 1e-13 of the target, and a loss of their square. */
static const double exact_fit_share = 1e-26;

static void split_rows(PdFit *fit, const PdRows *given, PdSplit split, double *s,
                       double *held_out) {
    for (int i = 0; i < given->m; i++) {
        bool is_held_out = split.folds ? split.folds[i] == split.fold
                                       : split.validation && split.validation[i] == 1;
        (is_held_out ? held_out : s)[i] = given->s[i];
        fit->held_out_weight += held_out[i];
        fit->held_out_rows += held_out[i] > 0;
        fit->rows_in_use += s[i] > 0;
    }
    fit->weights = pd_weigh_rows(given->m, s);
    pd_mark_rows(&fit->weights, &fit->arena, given->m);
    double total = fit->weights.total;
    fit->lambda_factor = split.folds ? total / (total + fit->held_out_weight) : 1;
}

static pardal_code encode_target(PdFit *fit, const PdRows *given, double *b) {
    const PdLoss *loss = fit->model->loss;
    for (int i = 0; i < given->m; i++)
        if (given->s[i] > 0)
            b[i] = given->b[i] - (loss->constant_curvature ? pd_row_offset(given, i) : 0);
    pardal_code code = loss->examine(&fit->rows, fit->model->intercept, &fit->encoding);
    for (int i = 0; i < given->m && !code; i++) {
        if (given->s[i] > 0) b[i] = loss->encode(&fit->encoding, b[i]);
        if (isnan(b[i]))
            code = pd_fail(PARDAL_ERROR_INPUT,
                           "the target has two classes, but the held-out row %d (counting from 0) "
                           "has the third label %g; correct it",
                           i, given->b[i]);
    }
    return code;
}

static pardal_code check_auc_is_defined(const PdFit *fit, PdSplit split) {
    bool seen[2] = {false, false};
    for (int i = 0; i < fit->rows.m; i++) seen[fit->rows.b[i] > 0] |= fit->held_out.s[i] > 0;
    if (seen[0] && seen[1]) return PARDAL_OK;
    if (split.folds)
        return pd_fail(
            PARDAL_ERROR_INPUT,
            "fold %lld has only one class, and so no AUC; use fewer folds, or --metric error",
            (long long)split.fold);
    return pd_fail(PARDAL_ERROR_INPUT, "the validation rows have only one class, and so no AUC; "
                                       "hold out both, or use --metric error");
}

static pardal_code set_rows(PdFit *fit, const PdRows *given, PdSplit split) {
    const PdLoss *loss = fit->model->loss;
    int m = given->m;
    double *b = pd_take_reals(&fit->arena, m), *s = pd_take_reals(&fit->arena, m);
    double *held_out = pd_take_reals(&fit->arena, m);
    if (fit->arena.code) return fit->arena.code;
    split_rows(fit, given, split, s, held_out);
    if (fit->arena.code) return fit->arena.code;
    const double *offset = loss->constant_curvature ? NULL : given->offset;
    fit->rows = (PdRows){m, b, s, offset};
    fit->held_out = (PdRows){m, b, held_out, offset};
    pardal_code code = loss->check ? loss->check(given) : PARDAL_OK;
    if (code) return code;
    code = encode_target(fit, given, b);
    if (code && split.folds)
        return pd_fail(code, "without fold %lld, %s", (long long)split.fold, pd_message());
    if (code && split.validation)
        return pd_fail(code, "without the validation rows, %s", pd_message());
    if (code) return code;
    fit->rounding_floor = exact_fit_share * loss->size(&fit->rows);
    if (!fit->model->by_auc || fit->held_out_rows == 0) return PARDAL_OK;
    fit->ranked = pd_take(&fit->arena, fit->held_out_rows, sizeof *fit->ranked);
    return fit->ranked ? check_auc_is_defined(fit, split) : PARDAL_ERROR_MEMORY;
}

pardal_code pd_fit_init(PdFit *fit, const PdModel *model, PdComm *comm, const PdRows *given,
                        PdSplit split) {
    *fit = (PdFit){.model = model, .comm = comm};
    return pd_agree(comm, set_rows(fit, given, split));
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
    int first = 0;
    PdRows own = pd_own_rows(all, comm, &first);
    value = loss->residual(&own, z + first, residual + first);
    pd_share_parts(comm, residual, all->m);
    pd_sum(comm, &value, 1);
    return value;
}

double pd_held_out_error(const PdFit *fit, const double *z, double *work) {
    if (fit->held_out_rows == 0) return 0;
    double error = 0;
    if (fit->comm->rank == 0)
        error = fit->ranked ? 1 - pd_auc(&fit->held_out, z, fit->ranked)
                            : 2 * fit->model->loss->residual(&fit->held_out, z, work) /
                                  fit->held_out_weight;
    pd_broadcast(fit->comm, &error, sizeof error);
    return error;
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

/* This rank's rows' part of the dual value at `scale` times theta. */
static double own_dual_value(const PdFit *fit, const double *theta, double scale, double *work) {
    const PdLoss *loss = fit->model->loss;
    int first = 0;
    PdRows own = pd_own_rows(&fit->rows, fit->comm, &first);
    for (int i = 0; i < own.m; i++) work[i] = scale * theta[first + i];
    if (loss->clip) loss->clip(&own, work);
    return loss->dual_value(&own, work);
}

PdDualBound pd_dual_bound(const PdFit *fit, const double *theta, PdExcess excess, double *work) {
    double scale = 1 / pd_fmax(excess.largest_ratio, 1);
    /* With a ridge term every theta is feasible, at a price. */
    bool may_stay = fit->model->l1_ratio < 1 && scale < 1;
    double values[] = {own_dual_value(fit, theta, scale, work),
                       may_stay ? own_dual_value(fit, theta, 1, work) : 0};
    pd_sum(fit->comm, values, 2);
    PdDualBound best = {0, 0}, scaled = {values[0], scale},
                whole = {values[1] - excess.conjugate, 1};
    if (scaled.value > best.value) best = scaled;
    return may_stay && whole.value > best.value ? whole : best;
}
