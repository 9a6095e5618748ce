#include "model/fit.h"

#include <math.h>

#include "base/error.h"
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
            b[i] = given->b[i] - (loss->is_quadratic ? pd_row_offset(given, i) : 0);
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
    double *b = pd_allocate_reals(&fit->arena, m), *s = pd_allocate_reals(&fit->arena, m);
    double *held_out = pd_allocate_reals(&fit->arena, m);
    if (fit->arena.code) return fit->arena.code;
    split_rows(fit, given, split, s, held_out);
    if (fit->arena.code) return fit->arena.code;
    const double *offset = loss->is_quadratic ? NULL : given->offset;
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
    fit->ranked = pd_allocate(&fit->arena, fit->held_out_rows, sizeof *fit->ranked);
    fit->whole_z = pd_allocate_reals(&fit->arena, m);
    return fit->whole_z ? check_auc_is_defined(fit, split) : PARDAL_ERROR_MEMORY;
}

pardal_code pd_fit_init(PdFit *fit, const PdModel *model, PdComm *comm, PdPendingSums *pending,
                        const PdRows *given, PdSplit split) {
    *fit = (PdFit){.model = model,
                   .comm = comm,
                   .space = pd_whole_space(comm, given->m, 1),
                   .shares = pd_split_space(comm, given->m, 1, pending),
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
    fit.rows = pd_some_rows(&whole->rows, fit.space.first, fit.space.first + fit.space.rows);
    fit.held_out =
        pd_some_rows(&whole->held_out, fit.space.first, fit.space.first + fit.space.rows);
    return fit;
}

void pd_fit_residual_later(const PdFit *fit, const double *z, double *residual, double *loss) {
    /* From this many rows, exponentials cost more than sending their results. */
    enum { FEWEST_TO_SHARE = 512 };
    PdComm *copies = fit->space.copies;
    if (fit->model->loss->is_quadratic || fit->space.rows < FEWEST_TO_SHARE) {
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

void pd_held_out_error_later(const PdFit *fit, const double *z, double *work, double *error) {
    *error = 0;
    if (fit->held_out_rows == 0) return;
    if (fit->ranked) {
        pd_put_rows(&fit->space, z, fit->whole_z);
        pd_gather_rows(&fit->space, fit->whole_z, 1);
        if (fit->comm->rank == 0)
            *error = 1 - pd_auc(&fit->whole->held_out, fit->whole_z, fit->ranked);
    } else {
        int first = 0;
        PdRows own = pd_own_rows(&fit->held_out, fit->space.copies, &first);
        *error = 2 * fit->model->loss->residual(&own, z + first, work) / fit->held_out_weight;
    }
    pd_sum_later(&fit->shares, error, 1);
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
    for (int i = 0; i < rows->m; i++) work[i] = scale * theta[i];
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

PdDualBound pd_dual_bound(const PdFit *fit, const double *theta, PdInfeasibility infeasibility,
                          double *work) {
    PdDualValues found;
    pd_dual_values_later(fit, theta + (fit->shares.first - fit->space.first), infeasibility, work,
                         &found);
    pd_finish_sums(&fit->shares);
    return pd_best_dual_bound(&found);
}
