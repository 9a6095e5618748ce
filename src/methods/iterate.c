#include "methods/iterate.h"

#include "base/vector.h"

pardal_code pd_iterate_prepare(PdIterate *it) {
    pd_arena_free(&it->arena);
    it->workspace = NULL;
    double **per_column[] = {&it->w, &it->At_alpha, &it->dual_products, &it->block_work};
    double **per_row[] = {&it->z, &it->alpha, &it->dual, &it->row_work};
    for (int i = 0; i < 4; i++) {
        *per_column[i] = pd_take_reals(&it->arena, it->set->part.columns.count);
        *per_row[i] = pd_take_reals(&it->arena, it->fit->rows.m);
    }
    return pd_agree(it->fit->comm, it->arena.code);
}

pardal_code pd_iterate_reserve(PdIterate *it, size_t size,
                               void (*take)(void *workspace, PdIterate *it)) {
    if (it->workspace) return PARDAL_OK;
    it->workspace = pd_take(&it->arena, 1, size);
    if (it->workspace) take(it->workspace, it);
    return pd_agree(it->fit->comm, it->workspace ? it->arena.code : PARDAL_ERROR_MEMORY);
}

void pd_iterate_load(PdIterate *it, const PdState *state) {
    const PdFit *fit = it->fit;

    pd_set_apply(it->set, it->fit->comm, it->w, it->z);
    if (state->alpha) {
        pd_copy(fit->rows.m, state->alpha, it->alpha);
    } else {
        fit->model->loss->residual(&fit->rows, it->z, it->alpha);
        pd_broadcast(fit->comm, it->alpha, (size_t)fit->rows.m * sizeof(double));
    }
    pd_iterate_dots(it, it->alpha, it->At_alpha);
    it->task.lambda = state->lambda;
    it->eta = state->eta;
    it->fresh = true;
}

void pd_iterate_store(const PdIterate *it, PdState *state) {
    const PdFit *fit = it->fit;
    pd_copy(fit->rows.m, it->alpha, state->alpha);
    state->loss = it->loss;
    state->penalty = it->penalty;
    state->lambda = it->task.lambda;
    state->eta = it->eta;
    if (fit->held_out_weight > 0) {
        state->held_out_loss = fit->model->loss->value(&fit->held_out, it->z);
        pd_broadcast(fit->comm, &state->held_out_loss, sizeof(double));
    }
}

void pd_iterate_dots(const PdIterate *it, const double *vector, double *out) {
    it->counters->passes += it->set->whole;
    pd_columns_dots(&it->set->part.columns, vector, out);
}

void pd_iterate_set_task(PdIterate *it, PdTask task) {
    if (task.lambda < it->task.lambda) {
        pd_scale(it->fit->rows.m, task.lambda / it->task.lambda, it->alpha);
        pd_scale(it->set->part.columns.count, task.lambda / it->task.lambda, it->At_alpha);
    }
    it->fresh |= task.lambda != it->task.lambda;
    it->task = task;
    it->iterations = 0;
    it->stalled = false;
}

enum { PENALTY, NONZEROS, CONJUGATE, FREE_PRODUCT, SUM_COUNT };

static void sum_primal(const PdIterate *it, const double *w, double sums[SUM_COUNT]) {
    const PdBlocks *blocks = &it->set->part.blocks;
    const double *norm = it->block_work;
    it->fit->model->penalty->norm(blocks, w, it->block_work);
    for (int64_t g = 0; g < blocks->count; g++)
        if (norm[g] != 0) sums[PENALTY] += pd_block_penalty(norm[g], blocks->l1[g], blocks->l2[g]);
    int64_t nonzeros = 0;
    for (int64_t j = 0; j < pd_columns_in_blocks(&it->set->part); j++) nonzeros += w[j] != 0;
    sums[NONZEROS] = (double)nonzeros;
}

/* Returns the largest ratio among the penalised blocks. */
static double sum_dual(const PdIterate *it, const double *w, const double *c,
                       double sums[SUM_COUNT]) {
    const PdSetPart *part = &it->set->part;
    const double *polar = it->block_work;
    double lambda = it->task.lambda, largest = 0;
    it->fit->model->penalty->polar(&part->blocks, c, it->block_work);
    for (int64_t g = 0; g < part->blocks.count; g++) {
        double l1 = lambda * part->l1[g];
        if (l1 == 0) {
            int64_t first = pd_block_start(part->start, g);
            sums[FREE_PRODUCT] +=
                pd_dot(pd_block_start(part->start, g + 1) - first, w + first, c + first);
        } else if (polar[g] > l1) {
            largest = pd_fmax(largest, polar[g] / l1);
            sums[CONJUGATE] += pd_conjugate(polar[g], l1, lambda * part->l2[g]);
        }
    }
    int64_t last = pd_columns_in_blocks(part);
    if (last < part->columns.count) sums[FREE_PRODUCT] += w[last] * c[last];
    return largest;
}

static void assess(PdIterate *it, const double *w, const double *z, const double *theta,
                   const double *c, bool projected) {
    const PdFit *fit = it->fit;
    PdComm *comm = fit->comm;
    double sums[SUM_COUNT] = {0};
    sum_primal(it, w, sums);
    double largest = sum_dual(it, w, c, sums);
    pd_sum(comm, sums, SUM_COUNT);
    pd_max_over_ranks(comm, &largest, 1);
    struct {
        double loss;
        PdDualBound bound;
    } found = {fit->model->loss->value(&fit->rows, z),
               pd_dual_bound(fit, theta, (PdExcess){largest, sums[CONJUGATE]}, it->row_work)};
    pd_broadcast(comm, &found, sizeof found);
    /* To first order, this is what the projection would change. */
    if (!projected) found.bound.value -= found.bound.scale * sums[FREE_PRODUCT];
    it->loss = found.loss;
    it->bound = found.bound;
    it->penalty = sums[PENALTY];
    it->nonzeros = (int64_t)sums[NONZEROS];
    bool exact_fit = it->penalty == 0 && it->loss <= fit->rounding_floor;
    it->gap = exact_fit ? 0 : pd_relative_gap(pd_iterate_objective(it), it->bound.value);
}

void pd_iterate_estimate(PdIterate *it, const double *w, const double *z) {
    assess(it, w, z, it->alpha, it->At_alpha, false);
}

void pd_iterate_certify(PdIterate *it, bool from_alpha) {
    PdFit *fit = it->fit;
    const PdLoss *loss = fit->model->loss;
    if (from_alpha)
        pd_copy(fit->rows.m, it->alpha, it->dual);
    else
        loss->residual(&fit->rows, it->z, it->dual);
    pd_free_columns_project(&fit->free, fit->comm, loss, &fit->rows, it->dual);
    /* Centred columns do not see what the intercept alone takes out, if curvature is constant. */
    bool products_hold = fit->free.count <= (loss->constant_curvature && fit->model->intercept);
    if (from_alpha && products_hold)
        pd_copy(it->set->part.columns.count, it->At_alpha, it->dual_products);
    else
        pd_iterate_dots(it, it->dual, it->dual_products);
    pd_iterate_compare(it, it->w, it->z);
}

void pd_iterate_compare(PdIterate *it, const double *w, const double *z) {
    assess(it, w, z, it->dual, it->dual_products, true);
}

bool pd_iterate_continues(PdIterate *it) {
    if (it->gap <= it->task.goal || it->stalled || it->iterations >= it->task.most_iterations)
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
    /* A gap must lose a tenth; an objective, a thousandth of what it could and more than rounding.
     */
    static const double gap_kept = 0.9, share_of_gap = 1e-3, rounding = 1e-14;
    return gap < gap_kept * gap_before ||
           objective < objective_before * (1 - share_of_gap * gap - rounding);
}
