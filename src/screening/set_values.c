/* Between a solution and the coefficients of a working set. */
#include "base/vector.h"
#include "screening/working_set.h"

/* Of the owned column j among the fit's free columns; or -1. */
static int64_t free_place_of(const PdWorkingSet *working, int64_t j) {
    int64_t in_blocks = pd_columns_in_blocks(&working->owned);
    return j < in_blocks ? working->free_place[j] : j - in_blocks;
}

/* Changes the owned values of the free columns as `change` changes all ranks' together. */
static void change_free_values(PdWorkingSet *working, void (*change)(const PdFreeColumns *free)) {
    const PdFit *fit = working->fit;
    PdFreeColumns free = fit->free;
    if (free.count == fit->model->intercept) return;
    int64_t outputs = fit->model->outputs, columns = working->owned.columns.count;
    double *values = working->owned_values, *all = free.coefficients;
    pd_zero(free.count * outputs, all);
    for (int64_t j = 0; j < columns; j++)
        for (int64_t k = 0, place = free_place_of(working, j); k < outputs && place >= 0; k++)
            all[k * free.count + place] = values[j * outputs + k];
    pd_sum(fit->comm, all, free.count * outputs);
    for (int64_t k = 0; k < outputs; k++, free.coefficients += free.count) change(&free);
    for (int64_t j = 0; j < columns; j++)
        for (int64_t k = 0, place = free_place_of(working, j); k < outputs && place >= 0; k++)
            values[j * outputs + k] = all[k * free.count + place];
}

/* `scatter` marks where each column's entries begin. */
static void take_nonzeros(PdWorkingSet *working, double *scatter, const PdState *state) {
    int64_t outputs = working->fit->model->outputs;
    for (int64_t k = state->count; k > 0; k--) scatter[state->column[k - 1]] = (double)k;
    for (int64_t j = 0; j < pd_columns_in_blocks(&working->owned); j++) {
        int64_t column = working->owned_column[j], k = (int64_t)scatter[column] - 1;
        for (; k >= 0 && k < state->count && state->column[k] == column; k++)
            working->owned_values[j * outputs + pd_output_at(state->output, k)] = state->value[k];
    }
    for (int64_t k = 0; k < state->count; k++) scatter[state->column[k]] = 0;
}

void pd_working_set_load(PdWorkingSet *working, PdWork *work, const PdState *state, double *w) {
    const PdModel *model = working->fit->model;
    const PdColumns *columns = &working->owned.columns;
    double *values = working->owned_values;
    int64_t in_blocks = pd_columns_in_blocks(&working->owned), outputs = model->outputs;
    pd_zero(columns->count * outputs, values);
    take_nonzeros(working, work->scatter, state);
    for (int64_t j = in_blocks, k = -(int)model->intercept; j < columns->count && state->intercept;
         j++, k++)
        pd_copy(outputs, k < 0 ? state->centred_intercept : state->covariates + k * outputs,
                values + j * outputs);
    change_free_values(working, pd_free_columns_to_basis);
    for (int64_t j = 0; j < columns->count; j++)
        for (double *value = values + j * outputs; value < values + (j + 1) * outputs; value++)
            *value =
                columns->at[j].scale > 0 && *value != 0
                    ? pd_within_bounds(&working->owned.blocks, j, *value / columns->at[j].scale)
                    : 0;
    if (working->is_by_rows)
        pd_send_by_rows(work->comm, &working->rows, &working->owned, &working->set, values, w);
    else
        pd_redistribution_send(work->comm, &working->redistribution, &working->owned, values, w);
}

/* Rounding must neither take a coefficient past its bound, nor off it. */
static double on_users_scale(const PdWorkingSet *working, int64_t j, double w) {
    const PdSetPart *owned = &working->owned;
    double value = w * owned->columns.at[j].scale;
    if (!owned->lower || value == 0 || j >= pd_columns_in_blocks(owned)) return value;
    PdInterval bounds = pd_column_bounds(working->fit->model, working->owned_column[j]);
    double bound = w > 0 ? bounds.upper : bounds.lower;
    return fabs(w) < pd_reach(&owned->blocks, j, w) && fabs(value) < fabs(bound) ? value : bound;
}

static void subtract(int64_t count, double amount, double *row) {
    for (int64_t k = 0; k < count && amount != 0; k++) row[k] -= amount;
}

/* Halfway between the two middle entries, if 0 lies between them; else 0. */
static double median_near_zero(int64_t count, const double *row) {
    int64_t above = 0, below = 0;
    double high = INFINITY, low = -INFINITY;
    for (int64_t k = 0; k < count; k++) {
        if (row[k] > 0) above++, high = pd_fmin(high, row[k]);
        if (row[k] < 0) below++, low = pd_fmax(low, row[k]);
    }
    if (2 * pd_max(above, below) > count) return 0;
    return ((2 * above == count ? high : 0) + (2 * below == count ? low : 0)) / 2;
}

/* Adding the same to all classes changes no loss. Where it changes no penalty either, this picks
 * the coefficients that glmnet does, so that they do not depend on the way to them. */
static void centre_classes(PdWorkingSet *working) {
    const PdModel *model = working->fit->model;
    const PdPenaltyTraits *traits = &model->traits;
    int64_t outputs = model->outputs;
    for (int64_t j = 0; j < working->owned.columns.count; j++) {
        double *row = working->owned_values + j * outputs;
        if (free_place_of(working, j) >= 0)
            subtract(outputs, pd_sum_of(outputs, row) / (double)outputs, row);
        else if (traits->is_separable && !traits->has_ridge && !traits->is_bounded)
            subtract(outputs, median_near_zero(outputs, row), row);
    }
}

static void take_shift(int64_t outputs, double shift, const double *row, double *intercept) {
    if (intercept && shift != 0) pd_axpy(outputs, -shift, row, intercept);
}

/* Puts the owned values on the user's scale, and takes their shifts from `intercept`, if any. */
static void to_users_scale(PdWorkingSet *working, double *intercept) {
    const PdColumns *columns = &working->owned.columns;
    int64_t outputs = working->fit->model->outputs;
    double *values = working->owned_values;
    for (int64_t j = 0; j < columns->count; j++) {
        for (int64_t k = j * outputs; k < (j + 1) * outputs; k++)
            values[k] = on_users_scale(working, j, values[k]);
        take_shift(outputs, columns->at[j].shift, values + j * outputs, intercept);
    }
    change_free_values(working, pd_free_columns_from_basis);
    for (int64_t j = 0; j < columns->count; j++)
        if (free_place_of(working, j) >= 0)
            take_shift(outputs, working->fit->free.shift[free_place_of(working, j)],
                       values + j * outputs, intercept);
}

static void store_free_values(const PdWorkingSet *working, PdState *state) {
    const PdFit *fit = working->fit;
    const PdModel *model = fit->model;
    int64_t outputs = model->outputs;
    for (int64_t k = 0; k < outputs; k++)
        for (int64_t j = 0; j < model->covariates.count; j++)
            state->covariates[j * outputs + k] =
                fit->free.coefficients[k * fit->free.count + model->intercept + j];
    if (model->intercept && fit->comm->rank == 0) {
        pd_copy(outputs, working->owned_values + pd_columns_in_blocks(&working->owned) * outputs,
                state->centred_intercept);
        for (int64_t k = 0; k < outputs; k++)
            state->intercept[k] += fit->centre[k] + state->centred_intercept[k];
    }
    if (model->loss->target == PD_CLASSES)
        subtract(outputs, pd_sum_of(outputs, state->intercept) / (double)outputs, state->intercept);
}

pardal_code pd_working_set_store_later(PdWorkingSet *working, const double *w, bool with_alpha,
                                       PdState *state, double *nonzeros) {
    const PdFit *fit = working->fit;
    int64_t outputs = fit->model->outputs, in_blocks = pd_columns_in_blocks(&working->owned),
            count = 0;
    double *values = working->owned_values;
    if (working->is_by_rows)
        pd_return_by_rows(&working->rows, &working->owned, &working->set, w, values);
    else
        pd_redistribution_return(fit->comm, &working->redistribution, &working->owned, w, values);
    if (fit->model->loss->target == PD_CLASSES) centre_classes(working);
    for (int64_t j = 0; j < in_blocks; j++)
        for (int64_t k = j * outputs; k < (j + 1) * outputs; k++)
            count += values[k] != 0 || working->free_place[j] >= 0;
    pardal_code code =
        pd_state_reset(state, pd_state_shape(fit), count, with_alpha ? fit->space.m : 0);
    to_users_scale(working, code ? NULL : state->intercept);
    for (int64_t j = 0; j < in_blocks && !code; j++)
        for (int k = 0; k < outputs; k++)
            if (values[j * outputs + k] != 0)
                pd_state_append(state, working->owned_block[j], working->owned_column[j], k,
                                values[j * outputs + k]);
    if (!code) store_free_values(working, state);
    *nonzeros = (double)state->count;
    /* A rank that has failed must still send something. */
    pd_sum_later(&fit->shares, code ? working->spare_intercepts : state->intercept, 2 * outputs);
    pd_sum_later(&fit->shares, nonzeros, 1);
    return code;
}
