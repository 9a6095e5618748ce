#include "model/fit.h"

#include <math.h>

#include "base/error.h"
#include "base/vector.h"

/* Rounding leaves residuals of about 1e-13 of the target, and a loss of their square. */
static const double exact_fit_share = 1e-26;

/* With no rows to hold out, it needs no weights of its `own`. */
static void split_rows(PdFit *fit, const PdRows *given, PdSplit split, double *own,
                       double *held_out) {
    for (int i = 0; i < given->m; i++) {
        bool is_held_out = split.folds ? split.folds[i] == split.fold
                                       : split.validation && split.validation[i] == 1;
        if (own) (is_held_out ? held_out : own)[i] = given->s[i];
        fit->held_out_weight += is_held_out ? given->s[i] : 0;
        fit->held_out_rows += is_held_out && given->s[i] > 0;
        fit->rows_in_use += !is_held_out && given->s[i] > 0;
    }
    const double *s = own ? own : given->s;
    fit->weights = pd_weigh_rows(given->m, s);
    pd_mark_rows(&fit->weights, &fit->arena, given->m);
    double total = fit->weights.total;
    fit->lambda_factor = split.folds ? total / (total + fit->held_out_weight) : 1;
}

static pardal_code encode_target(PdFit *fit, const PdRows *all, int output) {
    const PdLoss *loss = fit->model->loss;
    PdRows rows = pd_rows_of_output(&fit->rows, output), raw = pd_rows_of_output(all, output),
           *given = &raw;
    double *b = (double *)rows.b;
    for (int i = 0; i < given->m; i++)
        if (given->s[i] > 0)
            b[i] = given->b[i] - (loss->is_quadratic ? pd_row_offset(given, i) : 0);
    if (loss->target == PD_TIMES)
        rows.risk_sets = fit->rows.risk_sets =
            pd_risk_sets_make(&fit->arena, &rows, fit->model->by_efron);
    pardal_code code = fit->arena.code;
    if (!code) code = loss->examine(&rows, fit->model->intercept, &fit->encoding);
    fit->centre[output] = fit->encoding.offset;
    for (int i = 0; i < given->m && !code && loss->encode; i++) {
        if (given->s[i] > 0) b[i] = loss->encode(&fit->encoding, b[i]);
        if (isnan(b[i]))
            code = pd_fail(PARDAL_ERROR_INPUT,
                           "the target has two classes, but the held-out row %d (counting from 0) "
                           "has the third label %g; correct it",
                           i, given->b[i]);
    }
    return code;
}

static pardal_code set_rows(PdFit *fit, const PdRows *given, PdSplit split) {
    const PdLoss *loss = fit->model->loss;
    int m = given->m, targets = loss->target == PD_NUMBERS ? given->outputs : 1;
    double *b = pd_allocate_reals(&fit->arena, (int64_t)m * targets),
           *s = split.folds || split.validation ? pd_allocate_reals(&fit->arena, m) : NULL;
    fit->centre = pd_allocate_reals(&fit->arena, given->outputs);
    double *held_out = pd_allocate_reals(&fit->arena, m);
    if (fit->arena.code) return fit->arena.code;
    split_rows(fit, given, split, s, held_out);
    if (fit->arena.code) return fit->arena.code;
    fit->rows = *given;
    fit->rows.b = b, fit->rows.s = fit->weights.s, fit->rows.parts = pd_alone();
    if (loss->is_quadratic) fit->rows.offset = NULL;
    fit->held_out = fit->rows, fit->held_out.s = held_out;
    pardal_code code = loss->check ? loss->check(given) : PARDAL_OK;
    if (code) return code;
    for (int k = 0; k < targets && !code; k++) code = encode_target(fit, given, k);
    if (code && split.folds)
        return pd_fail(code, "without fold %lld, %s", (long long)split.fold, pd_message());
    if (code && split.validation)
        return pd_fail(code, "without the validation rows, %s", pd_message());
    if (code) return code;
    fit->size = loss->size(&fit->rows);
    fit->rounding_floor = exact_fit_share * fit->size;
    return PARDAL_OK;
}

pardal_code pd_fit_init(PdFit *fit, const PdModel *model, PdComm *comm, PdPendingSums *pending,
                        const PdRows *given, PdSplit split) {
    *fit = (PdFit){.model = model,
                   .comm = comm,
                   .space = pd_whole_space(comm, given->m, given->outputs),
                   .shares = pd_split_space(comm, given->m, given->outputs, pending),
                   .split = split,
                   .whole = fit};
    return pd_agree(comm, set_rows(fit, given, split));
}

double pd_fit_bytes(double m, double free_columns, int ranks) {
    /* The target and both weights; each free column and its direction; and room to project. */
    return sizeof(double) * m * (3 + 2 * free_columns + (free_columns > 0) * (1 + (ranks > 1)));
}

void pd_fit_free(PdFit *fit) {
    pd_arena_free(&fit->arena);
}

PdFit pd_fit_split(const PdFit *whole) {
    PdFit fit = *whole;
    fit.arena = (PdArena){0};
    fit.space = whole->shares;
    fit.rows = pd_rows_in(&whole->rows, &fit.space);
    fit.held_out = pd_rows_in(&whole->held_out, &fit.space);
    return fit;
}

double pd_mean_offset(const PdFit *fit) {
    const PdRows *rows = &fit->whole->rows;
    return rows->offset ? pd_dot(rows->m, rows->s, rows->offset) / fit->weights.total : 0;
}

void pd_fit_residual_later(const PdFit *fit, const double *z, double *residual, double *loss) {
    /* From this many rows, exponentials cost more than sending their results. */
    enum { FEWEST_TO_SHARE = 512 };
    PdComm *copies = fit->space.copies;
    if (fit->model->loss->is_quadratic || fit->space.rows < FEWEST_TO_SHARE ||
        !pd_is_diagonal(fit->model)) {
        *loss = fit->model->loss->residual(&fit->rows, z, residual);
        /* Only exponentials may round differently. */
        if (!fit->model->loss->is_quadratic) pd_broadcast(copies, loss, sizeof *loss);
    } else {
        int first = 0;
        PdRows own = pd_own_rows(&fit->rows, copies, &first);
        *loss = fit->model->loss->residual(&own, z + first, residual + first);
        PdSpace shares = pd_split_space(copies, fit->space.rows, fit->space.outputs, NULL);
        pd_gather_rows(&shares, residual, 1);
        pd_sum(copies, loss, 1);
    }
    pd_sum_later(&fit->space, loss, 1);
}

double pd_fit_residual(const PdFit *fit, const double *z, double *residual) {
    double loss = 0;
    pd_fit_residual_later(fit, z, residual, &loss);
    pd_finish_sums(&fit->space);
    return loss;
}

void pd_fit_project(const PdFit *fit, double *theta) {
    pd_free_columns_project(&fit->free, &fit->space, fit->comm, fit->model->loss, &fit->whole->rows,
                            theta);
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

/* These rows' part of the dual value at `scale` times theta. */
static double dual_value(const PdLoss *loss, const PdRows *rows, const double *theta, double scale,
                         double *work) {
    int64_t length = (int64_t)rows->m * rows->outputs;
    if (pd_has_witness(loss)) return scale * theta[2 * length];
    for (int64_t i = 0; i < length; i++) work[i] = scale * theta[i];
    if (loss->clip) loss->clip(rows, work);
    return loss->dual_value(rows, work);
}

/* Theta is scaled until it breaks no constraint; or only until those that it breaks have a price.
 */
void pd_dual_values_later(const PdFit *fit, const double *share, PdInfeasibility infeasibility,
                          double *work, PdDualValues *found) {
    const PdModel *model = fit->model;
    double free_cost = pd_free_columns_cost(&fit->free, fit->comm, share);
    *found = (PdDualValues){
        .scales = {model->traits.is_sparse ? 1 / pd_fmax(infeasibility.largest_ratio, 1) : 0,
                   model->traits.has_soft_constraints ? 1 / pd_fmax(infeasibility.hard_ratio, 1)
                                                      : 0},
        .costs = {free_cost, free_cost + infeasibility.conjugate}};
    PdRows own = pd_own_rows(&fit->rows, fit->space.copies, &(int){0});
    if (found->scales[1] <= found->scales[0]) found->scales[1] = 0;
    for (int k = 0; k < 2; k++)
        if (found->scales[k] > 0)
            found->values[k] = dual_value(model->loss, &own, share, found->scales[k], work);
    pd_sum_later(&fit->shares, found->values, 2);
}

PdDualBound pd_best_dual_bound(const PdDualValues *found) {
    PdDualBound best = {0, 0};
    for (int k = 0; k < 2; k++) {
        double value = found->values[k] - found->scales[k] * found->costs[k];
        if (value > best.value) best = (PdDualBound){value, found->scales[k]};
    }
    return best;
}
