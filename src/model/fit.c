#include "model/fit.h"

#include "base/error.h"
#include "base/vector.h"

static pardal_code set_rows(PdFit *fit, const int64_t *folds, int64_t fold) {
    const PdSession *session = fit->session;
    const PdLoss *loss = session->model.loss;
    const double *target = session->problem->b, *weights = session->sample_weights;
    int m = session->engine.m;
    double *b = pd_take_reals(&fit->arena, m), *s = pd_take_reals(&fit->arena, m);
    double *held_out = pd_take_reals(&fit->arena, m), *zeros = pd_take_reals(&fit->arena, m);
    if (fit->arena.code) return fit->arena.code;
    for (int i = 0; i < m; i++) {
        (folds && folds[i] == fold ? held_out : s)[i] = weights[i];
        fit->weight += s[i];
        fit->held_out_weight += held_out[i];
        if (s[i] > s[fit->anchor_row]) fit->anchor_row = i;
    }
    fit->lambda_factor = fit->weight / (fit->weight + fit->held_out_weight);
    pardal_code code =
        loss->examine(&(PdRows){m, target, s}, session->model.intercept, &fit->encoding);
    if (code && folds) return pd_fail(code, "without fold %lld, %s", (long long)fold, pd_message());
    if (code) return code;
    for (int i = 0; i < m; i++) b[i] = weights[i] > 0 ? loss->encode(&fit->encoding, target[i]) : 0;
    fit->rows = (PdRows){m, b, s};
    fit->held_out = (PdRows){m, b, held_out};
    fit->rounding_floor = 1e-26 * loss->value(&fit->rows, zeros);
    return PARDAL_OK;
}

pardal_code pd_fit_init(PdFit *fit, PdSession *session, const int64_t *folds, int64_t fold) {
    *fit = (PdFit){.session = session};
    fit->scores = pd_take_reals(&fit->arena, pd_block_count(session->problem));
    if (session->model.standardize)
        fit->unit = pd_take_reals(&fit->arena, session->problem->a.local);
    return pd_agree(session->comm, set_rows(fit, folds, fold));
}

void pd_fit_free(PdFit *fit) {
    pd_arena_free(&fit->arena);
}

PdColumnShape pd_column_shape(const PdFit *fit, const void *column, bool penalised) {
    const PdEngine *engine = &fit->session->engine;
    const PdModel *model = &fit->session->model;
    /* Taken about one of its entries, a constant column has a variance of exactly 0. */
    double anchor = pd_entry(engine->type, column, fit->anchor_row), sums[2];
    engine->kernels->moments(engine->type, engine->m, column, anchor, fit->rows.s, sums);
    double offset = sums[0] / fit->weight, mean = anchor + offset;
    double variance = pd_fmax(sums[1] / fit->weight - offset * offset, 0);
    PdColumnShape shape = {.shift = model->intercept ? mean : 0, .unit = 1};
    if (model->standardize && penalised) shape.unit = variance > 0 ? 1 / sqrt(variance) : 0;
    double mean_square = model->intercept ? variance : variance + mean * mean;
    if (mean_square == 0) shape.unit = 0;
    shape.norm_squared = fit->weight * (mean_square * shape.unit) * shape.unit;
    return shape;
}

PdDualBound pd_dual_bound(const PdFit *fit, const double *theta, PdExcess excess, double *work) {
    const PdModel *model = &fit->session->model;
    PdDualBound best = {0, 0}, scaled = {0, 1 / pd_fmax(excess.largest_ratio, 1)};
    for (int i = 0; i < fit->rows.m; i++) work[i] = scaled.scale * theta[i];
    scaled.value = model->loss->dual_value(&fit->rows, work);
    if (scaled.value > best.value) best = scaled;
    /* With a ridge term every theta is feasible, at a price. */
    if (model->l1_ratio < 1 && scaled.scale < 1) {
        PdDualBound whole = {model->loss->dual_value(&fit->rows, theta) - excess.conjugate, 1};
        if (whole.value > best.value) best = whole;
    }
    return best;
}
