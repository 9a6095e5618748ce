#include "methods/iterate.h"

#include "base/vector.h"

pardal_code pd_iterate_prepare(PdIterate *it) {
    pd_arena_free(&it->arena);
    it->workspace = NULL;
    double **per_column[] = {&it->w,          &it->At_alpha,      &it->dual_products,
                             &it->block_work, &it->earlier.w,     &it->earlier.At_alpha,
                             &it->trend.w,    &it->trend.At_alpha};
    double **per_row[] = {&it->z,         &it->residual, &it->alpha,         &it->dual,
                          &it->row_work,  &it->z_before, &it->earlier.alpha, &it->trend.alpha,
                          &it->earlier.z, &it->trend.z};
    for (size_t i = 0; i < sizeof per_column / sizeof *per_column; i++)
        *per_column[i] = pd_take_reals(&it->arena, it->set->part.columns.count);
    for (size_t i = 0; i < sizeof per_row / sizeof *per_row; i++)
        *per_row[i] = pd_take_reals(&it->arena, it->fit->rows.m);
    it->column_list = pd_take_integers(&it->arena, it->set->part.columns.count);
    it->some_columns =
        pd_columns_take(&it->arena, it->set->part.columns.engine, it->set->part.columns.count);
    it->earlier.lambda = 0;
    return pd_agree(it->fit->comm, it->arena.code);
}

pardal_code pd_iterate_reserve(PdIterate *it, size_t size,
                               void (*take)(void *workspace, PdIterate *it)) {
    if (it->workspace) return PARDAL_OK;
    it->workspace = pd_take(&it->arena, 1, size);
    if (it->workspace) take(it->workspace, it);
    return pd_agree(it->fit->comm, it->workspace ? it->arena.code : PARDAL_ERROR_MEMORY);
}

void pd_iterate_find_rows(PdIterate *it) {
    pd_set_apply(it->set, it->fit->comm, it->w, it->z);
    it->loss = pd_fit_residual(it->fit, it->z, it->residual);
    it->rows_lag = it->alpha_is_residual = false;
}

void pd_iterate_take_gradient(PdIterate *it) {
    pd_copy(it->fit->rows.m, it->residual, it->alpha);
    pd_iterate_dots(it, it->alpha, it->At_alpha);
}

void pd_iterate_catch_up(PdIterate *it) {
    pd_iterate_find_rows(it);
    pd_broadcast(it->fit->comm, it->residual, (size_t)it->fit->rows.m * sizeof(double));
    pd_iterate_take_gradient(it);
    it->alpha_is_residual = true;
}

void pd_iterate_load(PdIterate *it, const PdState *state) {
    if (state->alpha) {
        pd_iterate_find_rows(it);
        pd_copy(it->fit->rows.m, state->alpha, it->alpha);
        pd_iterate_dots(it, it->alpha, it->At_alpha);
    } else {
        pd_iterate_catch_up(it);
    }
    it->penalty = pd_iterate_penalty(it, it->w);
    it->nonzeros = state->nonzeros;
    it->task = (PdTask){.lambda = state->lambda, .final = true};
    it->alpha_lambda = state->lambda;
    it->eta = state->eta;
    it->fresh = true;
}

void pd_iterate_store(const PdIterate *it, PdState *state) {
    const PdFit *fit = it->fit;
    if (state->alpha) pd_copy(fit->rows.m, it->alpha, state->alpha);
    state->loss = it->loss;
    state->penalty = it->penalty;
    state->lambda = it->task.lambda;
    state->eta = it->eta;
}

void pd_iterate_dots(const PdIterate *it, const double *vector, double *out) {
    it->counters->passes += it->set->whole;
    pd_columns_dots(&it->set->part.columns, vector, out);
}

void pd_iterate_set_task(PdIterate *it, PdTask task) {
    it->trend.lambda = 0;
    if (task.follows_path) pd_iterate_find_trend(it, task.lambda);
    it->fresh |= task.lambda != it->task.lambda;
    it->task = task;
    it->iterations = 0;
    it->stalled = it->unsettled = it->has_excess = false;
}

bool pd_iterate_continues(PdIterate *it) {
    if ((it->gap <= it->task.goal && !it->unsettled) || it->stalled ||
        it->iterations >= it->task.most_iterations)
        return false;
    if (it->history) pd_stop_request(it->stop, pd_history_announce(it->history, it->stop->options));
    if (pd_must_stop(it->stop)) return false;
    /* A method on all of A has no other pause in which to be saved. */
    return !(it->set->whole && it->stop->checkpoint_due && it->iterations > 0);
}

void pd_iterate_count(PdIterate *it) {
    it->iterations++;
    it->counters->outer_iterations++;
    if (!it->history) return;
    double objective = it->loss + it->task.wanted_lambda * it->penalty;
    if (it->set->whole) it->task.lower_bound = pd_fmax(it->task.lower_bound, it->bound.value);
    pd_history_add(it->history,
                   (PdHistoryRow){.lambda = it->task.wanted_lambda,
                                  .objective = objective,
                                  .gap = pd_relative_gap(objective, it->task.lower_bound),
                                  .working_set_gap = it->gap,
                                  .eta = it->eta,
                                  .seconds = pd_stop_seconds(it->stop),
                                  .nonzeros = it->nonzeros,
                                  .working_set = it->set->total_columns,
                                  .newton_steps = pd_newton_steps(it->counters)});
}

bool pd_is_progress(double gap, double gap_before, double objective, double objective_before) {
    /* A gap must lose a tenth; an objective, a thousandth of what it could, beyond rounding. */
    static const double gap_kept = 0.9, share_of_gap = 1e-3, rounding = 1e-14;
    return gap < gap_kept * gap_before ||
           objective < objective_before * (1 - share_of_gap * gap - rounding);
}
