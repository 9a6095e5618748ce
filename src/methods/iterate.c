#include "methods/iterate.h"

#include "base/vector.h"

pardal_code pd_iterate_prepare(PdIterate *it) {
    pd_arena_free(&it->arena);
    it->workspace = NULL;
    double **per_column[] = {&it->w, &it->c, &it->dual_products, &it->block_work};
    double **per_row[] = {&it->z, &it->alpha, &it->dual, &it->row_work};
    for (int i = 0; i < 4; i++) {
        *per_column[i] = pd_take_reals(&it->arena, it->set->own.columns.count);
        *per_row[i] = pd_take_reals(&it->arena, it->fit->rows.m);
    }
    return pd_agree(it->fit->session->comm, it->arena.code);
}

pardal_code pd_iterate_reserve(PdIterate *it, size_t size,
                               void (*take)(void *workspace, PdIterate *it)) {
    if (it->workspace) return PARDAL_OK;
    it->workspace = pd_take(&it->arena, 1, size);
    if (it->workspace) take(it->workspace, it);
    return pd_agree(it->fit->session->comm, it->workspace ? it->arena.code : PARDAL_ERROR_MEMORY);
}

void pd_iterate_load(PdIterate *it, const PdState *state) {
    const PdFit *fit = it->fit;
    pd_working_set_load(it->set, state, it->w);
    pd_working_set_apply(it->set, it->w, it->z);
    if (state->alpha) {
        pd_copy(fit->rows.m, state->alpha, it->alpha);
    } else {
        fit->session->model.loss->residual(&fit->rows, it->z, it->alpha);
        pd_broadcast(fit->session->comm, it->alpha, (size_t)fit->rows.m * sizeof(double));
    }
    pd_working_set_dots(it->set, it->alpha, it->c);
    it->task.lambda = state->lambda;
    it->eta = state->eta;
    it->fresh = true;
}

pardal_code pd_iterate_store(PdIterate *it, PdState *state) {
    const PdFit *fit = it->fit;
    pardal_code code = pd_working_set_store(it->set, it->w, state);
    if (code) return code;
    pd_copy(fit->rows.m, it->alpha, state->alpha);
    state->loss = it->loss;
    state->penalty = it->penalty;
    state->lambda = it->task.lambda;
    state->eta = it->eta;
    if (fit->held_out_weight > 0) {
        state->held_out_loss = fit->session->model.loss->value(&fit->held_out, it->z);
        pd_broadcast(fit->session->comm, &state->held_out_loss, sizeof(double));
    }
    return PARDAL_OK;
}

void pd_iterate_set_task(PdIterate *it, PdTask task) {
    if (task.lambda < it->task.lambda) {
        pd_scale(it->fit->rows.m, task.lambda / it->task.lambda, it->alpha);
        pd_scale(it->set->own.columns.count, task.lambda / it->task.lambda, it->c);
    }
    it->fresh |= task.lambda != it->task.lambda;
    it->task = task;
    it->iterations = 0;
    it->stalled = false;
}

enum { PENALTY, NONZEROS, CONJUGATE, FREE_PRODUCT, SUM_COUNT };

static void sum_primal(const PdIterate *it, const double *w, double sums[SUM_COUNT]) {
    const PdBlocks *blocks = &it->set->own.blocks;
    const double *norm = it->block_work;
    it->fit->session->model.penalty->norm(blocks, w, it->block_work);
    for (int64_t g = 0; g < blocks->count; g++)
        if (norm[g] != 0) sums[PENALTY] += pd_block_penalty(norm[g], blocks->l1[g], blocks->l2[g]);
    int64_t nonzeros = 0;
    for (int64_t j = 0; j < pd_share_penalised_columns(&it->set->own); j++) nonzeros += w[j] != 0;
    sums[NONZEROS] = (double)nonzeros;
}

/* Returns the largest ratio among the penalised blocks. */
static double sum_dual(const PdIterate *it, const double *w, const double *c,
                       double sums[SUM_COUNT]) {
    const PdShare *own = &it->set->own;
    const double *polar = it->block_work;
    double lambda = it->task.lambda, largest = 0;
    it->fit->session->model.penalty->polar(&own->blocks, c, it->block_work);
    for (int64_t g = 0; g < own->blocks.count; g++) {
        double l1 = lambda * own->l1[g];
        if (l1 == 0) {
            int64_t first = pd_block_start(own->start, g);
            sums[FREE_PRODUCT] +=
                pd_dot(pd_block_start(own->start, g + 1) - first, w + first, c + first);
        } else if (polar[g] > l1) {
            largest = pd_fmax(largest, polar[g] / l1);
            sums[CONJUGATE] += pd_conjugate(polar[g], l1, lambda * own->l2[g]);
        }
    }
    int64_t last = pd_share_penalised_columns(own);
    if (last < own->columns.count) sums[FREE_PRODUCT] += w[last] * c[last];
    return largest;
}

static void assess(PdIterate *it, const double *w, const double *z, const double *theta,
                   const double *c, bool projected) {
    const PdFit *fit = it->fit;
    PdComm *comm = fit->session->comm;
    double sums[SUM_COUNT] = {0};
    sum_primal(it, w, sums);
    double largest = sum_dual(it, w, c, sums);
    pd_sum(comm, sums, SUM_COUNT);
    pd_max_over_ranks(comm, &largest, 1);
    struct {
        double loss;
        PdDualBound bound;
    } found = {fit->session->model.loss->value(&fit->rows, z),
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
    assess(it, w, z, it->alpha, it->c, false);
}

void pd_iterate_certify(PdIterate *it, bool from_alpha) {
    PdFit *fit = it->fit;
    const PdLoss *loss = fit->session->model.loss;
    if (from_alpha)
        pd_copy(fit->rows.m, it->alpha, it->dual);
    else
        loss->residual(&fit->rows, it->z, it->dual);
    pd_free_columns_project(&fit->free, fit->session->comm, loss, &fit->rows, it->dual);
    /* Centred columns do not see what the intercept alone takes out, if curvature is constant. */
    bool products_hold =
        fit->free.count <= (loss->constant_curvature && fit->session->model.intercept);
    if (from_alpha && products_hold)
        pd_copy(it->set->own.columns.count, it->c, it->dual_products);
    else
        pd_working_set_dots(it->set, it->dual, it->dual_products);
    pd_iterate_compare(it, it->w, it->z);
}

void pd_iterate_compare(PdIterate *it, const double *w, const double *z) {
    assess(it, w, z, it->dual, it->dual_products, true);
}

bool pd_iterate_continues(PdIterate *it) {
    PdSession *session = it->fit->session;
    if (it->gap <= it->task.goal || it->stalled || it->iterations >= it->task.most_iterations)
        return false;
    if (it->history && pd_history_announce(it->history, session->options) && !session->wish)
        session->wish = PD_INTERRUPTED;
    if (pd_must_stop(session)) return false;
    /* A method on all of A has no other pause in which to be saved. */
    return !(it->set->whole && session->checkpoint_due && it->iterations > 0);
}

void pd_iterate_count(PdIterate *it) {
    PdSession *session = it->fit->session;
    it->iterations++;
    session->outer_iterations++;
    if (!it->history) return;
    double objective = it->loss + it->task.wanted_lambda * it->penalty;
    if (it->set->whole) it->task.lower_bound = pd_fmax(it->task.lower_bound, it->bound.value);
    pd_history_add(it->history,
                   (PdHistoryRow){.lambda = it->task.wanted_lambda,
                                  .objective = objective,
                                  .gap = pd_relative_gap(objective, it->task.lower_bound),
                                  .working_set_gap = it->gap,
                                  .eta = it->eta,
                                  .seconds = pd_session_seconds(session),
                                  .nonzeros = it->nonzeros,
                                  .working_set = it->set->total_columns,
                                  .newton_steps = pd_session_newton_steps(session)});
}
