/* The start and end of a track. Its rounds are in round.c and judging.c. */
#include "study/track.h"

#include "base/vector.h"
#include "model/fit_error.h"
#include "solvers/choice.h"

/* The gap is second order in the error that lambda_max will inherit, so it is taken to rounding. */
static const PdTask free_columns_task = {
    .lambda = 1, .goal = 1e-14, .residual_goal = 1e-14, .most_iterations = 200};
/* More than the rounding of lambda_max. */
static const double lambda_rounding = 1e-9;

int pd_largest_batch(int m, int outputs, int64_t columns_per_rank, int tracks) {
    /* All batches together may have this many entries, and a point more for so many columns. */
    enum { FREE_ENTRIES = 1 << 22, COLUMNS_PER_POINT = 1000, FEWEST = 4 };
    int64_t points = FREE_ENTRIES / m + columns_per_rank / COLUMNS_PER_POINT;
    /* With so many vectors a sweep is bound by arithmetic. */
    enum { MOST_VECTORS = 128 };
    return (int)pd_min(pd_min(PD_LARGEST_BATCH, pd_max(1, MOST_VECTORS / outputs)),
                       pd_max(FEWEST, points / tracks / outputs));
}

double pd_track_bytes(double m, double outputs, double batch, double free_columns, int ranks) {
    /* Its share of the batch's dual points and of the null model's. */
    return pd_fit_bytes(m, free_columns, ranks) +
           sizeof(double) * m * (outputs - 1 + outputs * (batch + 1) / ranks);
}

pardal_code pd_track_open(PdTrack *track, const PdSettings *settings, const PdProblem *problem,
                          PdWork *work, PdSplit split) {
    int64_t m = problem->a.m;
    *track = (PdTrack){.problem = problem,
                       .work = work,
                       .batch_limit = 1,
                       .horizon = INT64_MAX,
                       .most_nonzeros = INT64_MAX};
    track->iterate = (PdIterate){.settings = settings,
                                 .fit = &track->working.laid_out,
                                 .set = &track->working.set,
                                 .newton = &track->newton,
                                 .active_set = &track->active_set,
                                 .block_newton = &track->block_newton};
    track->scores = pd_scores_allocate(&track->arena, problem, &settings->model);
    PdRows given = {(int)m,
                    problem->b,
                    pd_sample_weights(problem, work),
                    pd_offset(problem),
                    settings->model.outputs,
                    m,
                    .survival = &problem->samples.survival};
    pardal_code code =
        pd_fit_init(&track->fit, &settings->model, work->comm, work->pending, &given, split);
    if (code) return code;
    track->null_dual = pd_allocate_reals(&track->arena, pd_share_length(&track->fit));
    return pd_agree(work->comm, track->arena.code ? track->arena.code
                                                  : pd_prepare_judging(&track->fit, &given));
}

pardal_code pd_track_lay_out(PdTrack *track, const PdSolver *solver, const PdState *start) {
    PdIterate *it = &track->iterate;
    it->solver = solver;
    track->working.set.outputs = track->fit.model->outputs;
    pardal_code code =
        pd_working_set_lay_out(&track->working, track->work, solver->by_rows,
                               pd_full_width(&track->problem->a), &it->counters->columns_sent);
    if (code) return code;
    PdSet *set = &track->working.set;
    if (track->problem->a.products && !solver->by_rows) {
        set->by_products = pd_operator_columns(track->problem->a.products, &set->part.columns,
                                               track->working.owned_column);
        set->width = track->problem->a.n;
    }
    pd_iterate_prepare(it);
    pd_widen_set(&track->working.set, &it->arena, track->fit.model);
    track->rowless_w = pd_allocate_reals(
        &it->arena, solver->by_rows ? track->largest_batch * it->set->part.columns.count : 0);
    code = pd_agree(track->fit.comm, it->arena.code);
    if (code) return code;
    it->counters->passes += it->set->whole;
    pd_track_load(track, start);
    return PARDAL_OK;
}

static pardal_code lay_out_support(PdTrack *track, const PdSolver *solver, const PdState *start) {
    pardal_code code = pd_working_set_build(&track->working, track->problem, track->work,
                                            &track->fit, &track->scores, start, 0);
    return code ? code : pd_track_lay_out(track, solver, start);
}

pardal_code pd_track_evaluate(PdTrack *track, const PdState *start) {
    return lay_out_support(track, pd_solver_by_columns(track->fit.model), start);
}

void pd_track_load(PdTrack *track, const PdState *state) {
    pd_working_set_load(&track->working, track->work, state, track->iterate.w);
    pd_iterate_load(&track->iterate, state);
}

pardal_code pd_track_store_later(PdTrack *track, PdState *state, double *nonzeros) {
    const PdIterate *it = &track->iterate;
    pardal_code code = pd_working_set_store_later(&track->working, it->w, it->solver->keeps_alpha,
                                                  state, nonzeros);
    pd_iterate_store(it, state);
    if (it->fit->rows.risk_sets && !it->fit->split.folds)
        pd_baseline_hazard(&it->fit->rows, it->z, pd_mean_offset(it->fit),
                           state->shape.times ? state->baseline : NULL);
    pd_held_out_error_later(it->fit, it->z, it->row_work, &state->held_out_error);
    return code;
}

static pardal_code store_null(PdTrack *track) {
    pardal_code code = pd_track_store_later(track, &track->null, track->nonzeros);
    pd_finish_sums(&track->fit.shares);
    track->null.nonzeros = (int64_t)track->nonzeros[0];
    track->fit.null_loss = track->null.loss;
    return pd_agree(track->fit.comm, code);
}

/* Leaves the iterate at the null model, with its dual point. With more free columns than the
 * intercept, it has all rows on every rank. */
static pardal_code fit_free_columns(PdTrack *track) {
    PdFit *fit = &track->fit;
    const PdModel *model = fit->model;
    PdIterate *it = &track->iterate;
    PdState *start = &track->null;
    pardal_code code = pd_agree(fit->comm, pd_state_reset(start, pd_state_shape(fit), 0, 0));
    for (int k = 0; k < model->outputs && !code && model->intercept && model->loss->best_constant;
         k++)
        start->centred_intercept[k] = model->loss->best_constant(&fit->rows, k);
    if (!code) code = pd_find_free_columns(fit, track->problem, track->work);
    if (!code) code = pd_prepare_dual_points(fit);
    /* The best constant is exact already, and is then only evaluated, which is cheapest by rows. */
    bool is_exact = fit->free.count == model->intercept && !(model->intercept && fit->rows.offset),
         by_rows = is_exact || it->settings->solver == &pd_active_set;
    const PdSolver *solver = !by_rows             ? pd_solver_by_columns(model)
                             : model->outputs > 1 ? &pd_block_newton
                                                  : &pd_active_set;
    if (!code) code = lay_out_support(track, solver, start);
    if (code) return code;
    PdTask task = free_columns_task;
    if (is_exact) task.most_iterations = 0;
    pd_iterate_set_task(it, task);
    code = it->solver->solve(&it, 1);
    if (!code && it->stop->agreed) code = pd_stopped_in_setup();
    it->eta = 0;
    if (!code) code = store_null(track);
    if (code || is_exact || !by_rows) return code;
    code = pd_track_evaluate(track, &track->null);
    if (!code) pd_iterate_take_dual(it, true);
    return code;
}

static pardal_code restart_newton(PdTrack *track, double memory) {
    pd_newton_free(&track->newton);
    return pd_agree(track->fit.comm,
                    pd_newton_init(&track->newton, track->iterate.settings->back_end, memory));
}

pardal_code pd_track_begin(PdTrack *track, PdTrackLinks links, PdDualCandidate *dual_candidate) {
    PdIterate *it = &track->iterate;
    track->largest_batch = links.largest_batch;
    track->sharers = links.sharers;
    it->stop = track->fit.free.stop = links.stop;
    it->counters = links.counters;
    track->active_set.scratch = &track->work->active_scratch;
    track->active_set.candidates.host = track->block_newton.host = links.host;
    track->active_set.candidates.fits = links.fits;
    track->thetas =
        pd_allocate_reals(&track->arena, pd_share_length(&track->fit) * links.largest_batch);
    pardal_code code = pd_agree(track->fit.comm, track->arena.code);
    if (!code) code = restart_newton(track, links.memory);
    it->stop->is_setting_up = true;
    if (!code) code = fit_free_columns(track);
    it->stop->is_setting_up = false;
    /* A whole set scales the free columns otherwise, so their Gram matrix must not be kept. */
    if (!code && it->settings->method->whole_set) code = restart_newton(track, links.memory);
    if (code) return code;
    it->history = links.history;
    track->active_set.cache = links.gram_cache;
    pd_take_share(it->fit, it->dual, track->null_dual);
    pd_block_newton_free(&track->block_newton);
    *dual_candidate = (PdDualCandidate){
        .fit = &track->fit, .scores = &track->scores, .lambda = 1, .theta = track->null_dual};
    return PARDAL_OK;
}

void pd_track_find_lambda_max(PdTrack *track, const PdDualCandidate *dual_candidate) {
    PdFit *fit = &track->fit;
    bool is_rounding = track->null.loss <= fit->rounding_floor ||
                       (!track->problem->a.products &&
                        pd_sees_only_rounding(track->problem, track->work, dual_candidate));
    fit->lambda_max = is_rounding ? 0 : dual_candidate->infeasibility.largest_ratio;
    track->null.lambda = fit->lambda_max;
    track->violators = INT64_MAX;
}

PdDualBound pd_null_dual_bound(const PdTrack *track, PdInfeasibility infeasibility) {
    PdDualValues found;
    pd_dual_values_later(&track->fit, track->null_dual, infeasibility, track->work->whole, &found);
    pd_finish_sums(&track->fit.shares);
    return pd_best_dual_bound(&found);
}

/* The dual point at lambda_max, scaled down until it is feasible. Between rounds, and perhaps after
 * one that ran out of memory and left no iterate. */
static void bound_by_null(PdTrack *track, PdPoint *point) {
    const PdFit *fit = &track->fit;
    PdInfeasibility infeasibility =
        pd_only_ratio(point->lambda >= fit->lambda_max ? 1 : fit->lambda_max / point->lambda);
    if (fit->lambda_max == 0) infeasibility = (PdInfeasibility){0};
    PdDualBound bound = pd_null_dual_bound(track, infeasibility);
    if (track->null.loss <= fit->rounding_floor) bound = (PdDualBound){track->null.loss, 0};
    track->duals.null_scale[point - track->points] = bound.scale;
    point->dual_value = bound.value;
}

void pd_track_tighten_gaps(PdTrack *track) {
    for (int64_t k = 1; k < track->count; k++) {
        PdPoint *point = &track->points[k];
        if (point->status != PD_UNFINISHED || isnan(track->duals.null_scale[k])) continue;
        bound_by_null(track, point);
        point->gap =
            pd_relative_gap(pd_state_objective(&point->best, point->lambda), point->dual_value);
    }
}

static pardal_code start_at_null(PdTrack *track, PdPoint *point) {
    const PdFit *fit = &track->fit;
    int64_t k = point - track->points;
    bool is_sparse = fit->model->traits.is_sparse || fit->lambda_max == 0,
         is_null = is_sparse && point->lambda >= fit->lambda_max;
    if (k == 0 || point->lambda == 0 || point->lambda >= fit->lambda_max * (1 - lambda_rounding)) {
        bound_by_null(track, point);
    } else {
        /* The dual is concave and 0 at 0, so this is a bound too, and needs no rows. */
        double share = point->lambda / fmin(fit->lambda_max, point[-1].lambda);
        track->duals.null_scale[k] = share * track->duals.null_scale[k - 1];
        point->dual_value = share * point[-1].dual_value;
    }
    point->gap = pd_relative_gap(track->null.loss, point->dual_value);
    point->history_row = -1;
    if (is_null) point->status = PD_STALLED;
    /* Just under lambda_max, w = 0 is within the tolerance but is not what a user expects. */
    if (is_sparse && point->gap <= track->iterate.settings->tol &&
        point->lambda >= fit->lambda_max * (1 - lambda_rounding))
        point->status = PD_CONVERGED;
    return pd_state_copy(&point->best, &track->null, 0);
}

pardal_code pd_track_set_lambdas(PdTrack *track, const double *lambdas, int64_t count,
                                 bool keeps_duals) {
    PdComm *comm = track->fit.comm;
    int m = track->fit.space.m;
    track->points = pd_allocate(&track->arena, count, sizeof *track->points);
    /* A round looks back two points from the first that a batch left unfinished. */
    int64_t kept = keeps_duals ? count : pd_min(count, track->largest_batch + 2);
    pardal_code code = pd_duals_open(&track->duals, &track->fit, track->null_dual, count, kept);
    code = pd_agree(comm, code ? code : track->arena.code);
    if (code) return code;
    track->count = count;
    code = pd_state_copy(&track->latest, &track->null, m);
    for (int64_t k = 0; k < count; k++) {
        track->points[k] = (PdPoint){.lambda = lambdas[k] * track->fit.lambda_factor};
        pardal_code copied = start_at_null(track, &track->points[k]);
        if (!code) code = copied;
    }
    return pd_agree(comm, code);
}

void pd_track_move_point(PdTrack *track, double lambda) {
    PdPoint *point = track->points;
    /* The dual is concave and 0 at 0, and a larger lambda only loosens its constraints. */
    double share = fmin(1, lambda / point->lambda);
    pd_duals_get(&track->duals, 0, track->thetas);
    pd_duals_put(&track->duals, 0, share, track->thetas);
    *point = (PdPoint){.lambda = lambda,
                       .best = point->best,
                       .dual_value = share * point->dual_value,
                       .history_row = -1};
    point->gap = pd_relative_gap(pd_state_objective(&point->best, lambda), point->dual_value);
    track->descends_as_path = true;
}

int64_t pd_track_next(const PdTrack *track) {
    int64_t k = 0;
    while (k < track->count && track->points[k].status != PD_UNFINISHED) k++;
    return k;
}

bool pd_track_reaches(const PdTrack *track, int64_t k) {
    return k < track->count && (track->batch_count == 0 ||
                                (track->batch_count < track->largest_batch && k < track->horizon &&
                                 track->iterate.nonzeros <= track->most_nonzeros));
}

pardal_code pd_track_abandon_round(PdTrack *track) {
    pardal_code code = PARDAL_OK;
    for (int b = 0; b < track->batch_count && !code; b++) {
        PdPoint *point = &track->points[track->batch[b]];
        double objective = pd_state_objective(&point->trial, point->lambda);
        if (!(objective < pd_state_objective(&point->best, point->lambda))) continue;
        code = pd_state_copy(&point->best, &point->trial, 0);
        point->gap = pd_relative_gap(objective, point->dual_value);
    }
    track->batch_count = 0;
    return pd_agree(track->fit.comm, code);
}

void pd_track_shorten(PdTrack *track, int64_t count) {
    for (; track->count > count; track->count--) {
        pd_state_free(&track->points[track->count - 1].best);
        pd_state_free(&track->points[track->count - 1].trial);
    }
}

void pd_track_retire(PdTrack *track) {
    pd_newton_free(&track->newton);
    pd_active_set_free(&track->active_set);
    pd_block_newton_free(&track->block_newton);
    pd_arena_free(&track->iterate.arena);
    pd_working_set_free(&track->working);
    track->newton = (PdNewton){0}, track->active_set = (PdActiveSet){0};
    track->working = (PdWorkingSet){0};
}

void pd_track_free(PdTrack *track) {
    pd_track_shorten(track, 0);
    pd_state_free(&track->null);
    pd_state_free(&track->latest);
    pd_track_retire(track);
    pd_arena_free(&track->duals.arena);
    pd_fit_free(&track->fit);
    pd_arena_free(&track->arena);
    *track = (PdTrack){0};
}
