#include "solvers/iterate.h"

#include "base/vector.h"

void pd_iterate_prepare(PdIterate *it) {
    pd_arena_free(&it->arena);
    it->workspace = NULL;
    double **per_column[] = {&it->w,          &it->At_alpha,      &it->dual_products,
                             &it->block_work, &it->earlier.w,     &it->earlier.At_alpha,
                             &it->trend.w,    &it->trend.At_alpha};
    double **per_row[PD_ITERATE_VECTORS] = {&it->z,           &it->residual,  &it->alpha,
                                            &it->dual,        &it->row_work,  &it->earlier.alpha,
                                            &it->trend.alpha, &it->earlier.z, &it->trend.z};
    for (size_t i = 0; i < sizeof per_column / sizeof *per_column; i++)
        *per_column[i] = pd_allocate_reals(&it->arena, pd_coefficients(it->set));
    for (size_t i = 0; i < sizeof per_row / sizeof *per_row; i++)
        *per_row[i] =
            pd_allocate_reals(&it->arena, per_row[i] == &it->dual ? pd_dual_room(it->fit)
                                                                  : pd_length(&it->fit->space));
    it->earlier.lambda = 0;
}

pardal_code pd_iterate_reserve(PdIterate *it, size_t size,
                               void (*allocate)(void *workspace, PdIterate *it)) {
    if (it->workspace) return PARDAL_OK;
    it->workspace = pd_allocate(&it->arena, 1, size);
    if (it->workspace) allocate(it->workspace, it);
    return pd_agree(it->fit->comm, it->workspace ? it->arena.code : PARDAL_ERROR_MEMORY);
}

pardal_code pd_solve_each(PdIterate *const *batch, int count, pardal_code (*solve)(PdIterate *)) {
    pardal_code code = PARDAL_OK;
    for (int k = 0; k < count && !code; k++) code = solve(batch[k]);
    return code;
}

void pd_iterate_dots(const PdIterate *it, const double *vector, double *out) {
    it->counters->passes += it->set->whole;
    pd_apply_transpose_later(it->set, &it->fit->space, vector, out);
    pd_finish_sums(&it->fit->space);
}

void pd_iterate_find_rows(PdIterate *it) {
    pd_apply(it->set, &it->fit->space, it->w, it->z);
    it->loss = pd_fit_residual(it->fit, it->z, it->residual);
}

void pd_iterate_find_products(PdIterate *it) {
    it->counters->passes += it->set->whole;
    pd_columns_dots_and_combine(&it->set->part.columns, it->alpha, it->At_alpha, it->w, it->z);
    pd_sum(it->fit->comm, it->z, pd_length(&it->fit->space));
    it->loss = pd_fit_residual(it->fit, it->z, it->residual);
}

void pd_iterate_take_gradient_later(PdIterate *it) {
    it->counters->passes += it->set->whole;
    pd_copy(pd_length(&it->fit->space), it->residual, it->alpha);
    pd_apply_transpose_later(it->set, &it->fit->space, it->alpha, it->At_alpha);
}

void pd_iterate_catch_up(PdIterate *it) {
    pd_iterate_find_rows(it);
    pd_unify(&it->fit->space, it->residual);
    pd_iterate_take_gradient_later(it);
    pd_finish_sums(&it->fit->space);
}

void pd_iterate_load(PdIterate *it, const PdState *state) {
    if (state->alpha && it->solver->keeps_alpha) {
        pd_take_rows(&it->fit->space, state->alpha, it->alpha);
        pd_iterate_find_products(it);
    } else {
        pd_iterate_catch_up(it);
    }
    it->penalty = pd_iterate_penalty(it, it->w);
    it->nonzeros = state->nonzeros;
    it->task = (PdTask){.lambda = state->lambda};
    it->outcome = (PdOutcome){0};
    it->alpha_lambda = state->lambda;
    it->eta = state->eta;
    it->version++;
}

void pd_iterate_store(const PdIterate *it, PdState *state) {
    if (state->alpha) pd_put_rows(&it->fit->space, it->alpha, state->alpha);
    state->loss = it->loss;
    state->penalty = it->penalty;
    state->lambda = it->task.lambda;
    state->eta = it->solver->keeps_alpha ? it->eta : 0;
}

/* A line is followed for at most this many times the step that gave it. */
static const double longest_reach = 2;

static void extrapolate(int64_t count, const double *now, double reach, double *earlier,
                        double *trend) {
    for (int64_t i = 0; i < count; i++) {
        trend[i] = reach * (now[i] - earlier[i]);
        earlier[i] = now[i];
    }
}

void pd_find_trend(PdIterate *it, double lambda) {
    PdPathPoint *earlier = &it->earlier, *trend = &it->trend;
    int64_t columns = pd_coefficients(it->set), length = pd_length(&it->fit->space);
    if (it->outcome.lacks_rows) {
        trend->lambda = earlier->lambda = 0;
        return;
    }
    double reach = earlier->lambda > it->task.lambda
                       ? (it->task.lambda - lambda) / (earlier->lambda - it->task.lambda)
                       : 0;
    trend->lambda = reach > 0 && reach <= longest_reach ? lambda : 0;
    earlier->lambda = it->task.lambda;
    extrapolate(columns, it->w, reach, earlier->w, trend->w);
    extrapolate(columns, it->At_alpha, reach, earlier->At_alpha, trend->At_alpha);
    extrapolate(length, it->z, reach, earlier->z, trend->z);
    extrapolate(length, it->alpha, reach, earlier->alpha, trend->alpha);
}

void pd_iterate_set_task(PdIterate *it, PdTask task) {
    it->trend.lambda = 0;
    if (task.start == PD_FROM_NEIGHBOUR) pd_find_trend(it, task.lambda);
    it->task = task;
    it->outcome = (PdOutcome){0};
}

bool pd_iterate_may_go_on(PdIterate *it) {
    if (it->outcome.stalled || it->outcome.iterations >= it->task.most_iterations) return false;
    it->task.must_move = false;
    if (it->history) pd_stop_request(it->stop, pd_history_announce(it->history, it->stop->options));
    return true;
}

bool pd_iterate_continues(PdIterate *it) {
    if (!pd_iterate_may_go_on(it) || pd_must_stop(it->stop)) return false;
    /* A method on all of A has no other pause in which to be saved. */
    return !(it->set->whole && it->stop->checkpoint_due && it->outcome.iterations > 0);
}

void pd_iterate_count(PdIterate *it) {
    it->outcome.iterations++;
    it->counters->outer_iterations++;
    if (!it->history) return;
    double objective = it->loss + it->task.wanted_lambda * it->penalty;
    if (it->set->whole && it->task.lambda == it->task.wanted_lambda)
        it->task.lower_bound = pd_fmax(it->task.lower_bound, it->bound.value);
    pd_history_add(it->history,
                   (PdHistoryRow){.lambda = it->task.wanted_lambda,
                                  .objective = objective + pd_loss_floor(it->fit),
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
