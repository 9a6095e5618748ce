/* The first half of a round: a working set, and the answers for some lambdas on it. */
#include "base/vector.h"

#include "model/orthogonality.h"
#include "solvers/choice.h"

#include "solvers/prediction.h"
#include "study/planning.h"

static double *theta_of(const PdTrack *track, int64_t b) {
    return track->thetas + b * pd_share_length(&track->fit);
}

/* Its sums ride on the next message, and a failure waits for the end of the round. */
static void keep_trial(PdTrack *track, int b) {
    const PdIterate *it = &track->iterate;
    pd_take_share(it->fit, it->dual, theta_of(track, b));
    pardal_code code =
        pd_track_store_later(track, &track->points[track->batch[b]].trial, &track->nonzeros[b]);
    if (!track->failure) track->failure = code;
}

/* Keeps what the iterate holds as point k's trial, and asks for its dual candidate. */
static void submit(PdTrack *track, int64_t k) {
    PdIterate *it = &track->iterate;
    const PdOutcome *outcome = &it->outcome;
    PdPoint *point = &track->points[k];
    int b = track->batch_count++;
    /* A dual candidate is scored against the lambda that it was solved for. */
    track->dual_candidates[b] = (PdDualCandidate){.fit = &track->fit,
                                                  .scores = &track->scores,
                                                  .lambda = it->task.lambda,
                                                  .theta = theta_of(track, b),
                                                  .infeasibility = outcome->infeasibility};
    track->needs_sweep = (b > 0 && track->needs_sweep) ||
                         outcome->infeasibility.largest_ratio == 0 ||
                         it->set->total_columns < track->problem->a.n;
    track->batch[b] = k;
    track->lacks_rows[b] = outcome->lacks_rows;
    point->attempted = true;
    point->iterations += outcome->iterations;
    if (it->history && outcome->iterations > 0) point->history_row = it->history->count - 1;
    if (outcome->lacks_rows)
        pd_copy(it->set->part.columns.count, it->w,
                track->rowless_w + b * it->set->part.columns.count);
    else
        keep_trial(track, b);
}

/* Finds the rows of the points that were solved without them, a run of points in one pass. Each z
 * waits in the room for its dual point. */
static void find_lacking_rows(PdTrack *track) {
    PdIterate *it = &track->iterate;
    const PdColumns *columns = &it->set->part.columns;
    int64_t length = pd_length(&it->fit->space);
    double losses[PD_LARGEST_BATCH];
    PdOrthogonality found[PD_LARGEST_BATCH];
    for (int b = 0, end = 0; b < track->batch_count; b++) {
        if (!track->lacks_rows[b]) continue;
        bool starts_run = b >= end;
        while (starts_run && end < track->batch_count && (end < b || track->lacks_rows[end])) end++;
        double *z = theta_of(track, b);
        const double *w = track->rowless_w + b * columns->count;
        if (starts_run) pd_columns_many_combine(columns, w, columns->count, end - b, z);
        pd_copy(columns->count, w, it->w);
        pd_copy(length, z, it->z);
        it->task.lambda = track->dual_candidates[b].lambda;
        pd_fit_residual_later(it->fit, it->z, it->alpha, &losses[b]);
        it->penalty = pd_iterate_penalty(it, it->w);
        pd_measure_orthogonality_later(it->fit, it->alpha, &found[b]);
        pd_copy(length, it->alpha, it->dual);
        keep_trial(track, b);
    }
    for (int b = 0; b < track->batch_count; b++) {
        if (!track->lacks_rows[b]) continue;
        pd_finish_sums(&it->fit->space);
        track->points[track->batch[b]].trial.loss = it->loss = losses[b];
        if (!pd_is_found_orthogonal(it->fit, &found[b]))
            pd_fit_project(it->fit, theta_of(track, b));
    }
}

/* With the solution before the start, a new set has a trend to follow too. */
static void load_earlier(PdTrack *track, int64_t next) {
    PdIterate *it = &track->iterate;
    if (next < 2 || track->points[next].attempted || it->set->whole ||
        !pd_is_on_path(track, &track->points[next]) ||
        track->points[next - 1].lambda != it->task.lambda ||
        track->points[next - 2].status != PD_CONVERGED ||
        (it->set->is_tall && pd_is_quadratic(it) && it->solver->keeps_gram))
        return;
    /* The solvers of other models follow the trend of w alone. */
    bool with_alpha = pd_is_diagonal(it->fit->model);
    if (with_alpha &&
        !pd_duals_get(&track->duals, next - 2, pd_share_of(it->fit, it->earlier.alpha)))
        return;
    const PdPoint *earlier = &track->points[next - 2];
    if (with_alpha && !it->solver->by_rows)
        pd_gather_rows(&track->fit.shares, it->earlier.alpha, 1);
    pd_working_set_load(&track->working, track->work, &earlier->best, it->earlier.w);
    pd_apply(it->set, &it->fit->space, it->earlier.w, it->earlier.z);
    if (with_alpha) pd_iterate_dots(it, it->earlier.alpha, it->earlier.At_alpha);
    it->earlier.lambda = earlier->lambda;
}

static const PdSolver *solver_for(const PdTrack *track, const PdPoint *point, int64_t support) {
    const PdSolver *by_columns = pd_solver_by_columns(track->fit.model);
    if (point->needs_other_solver) return by_columns;
    /* A fold's own lambda_max may lie a little above the first of the path. */
    bool on_path = pd_is_on_path(track, point) || track->descends_as_path ||
                   (track->count > 1 && pd_is_near(point->lambda, track->fit.lambda_max));
    return pd_choose_solver(&track->iterate,
                            (PdWorkload){&track->working.set, support, point->lambda, on_path,
                                         !isnan(track->working.copy_bytes)});
}

/* A set of all columns, whose iterate stands at the last answer, needs no change. */
static bool can_go_on(const PdTrack *track, const PdState *start, const PdPoint *point) {
    const PdIterate *it = &track->iterate;
    return it->set->whole ||
           (it->set->total_columns == track->problem->a.n && start == &track->latest &&
            (it->task.on_path || (track->count == 1 && pd_is_final(&it->task))) &&
            it->task.lambda == start->lambda &&
            solver_for(track, point, start->nonzeros) == it->solver);
}

pardal_code pd_track_begin_round(PdTrack *track) {
    int64_t first = track->in_hand = pd_track_next(track);
    const PdPoint *point = &track->points[first];
    const PdState *start = point->attempted ? &point->trial : &track->latest;
    track->is_solving = true;
    track->descends_as_path |= pd_has_long_way(track, start, point);
    if (can_go_on(track, start, point)) return PARDAL_OK;
    pardal_code code =
        pd_working_set_build(&track->working, track->problem, track->work, &track->fit,
                             &track->scores, start, pd_extra_blocks(track, start, point));
    if (!code) code = pd_track_lay_out(track, solver_for(track, point, start->nonzeros), start);
    if (!code) load_earlier(track, first);
    return code;
}

/* Gives the iterate its next task, if the round has one. */
static bool take_task(PdTrack *track) {
    PdIterate *it = &track->iterate;
    while (track->in_hand < track->count && track->points[track->in_hand].status != PD_UNFINISHED)
        track->in_hand++;
    if (!pd_track_reaches(track, track->in_hand) ||
        track->batch_count >= pd_lambdas_in_round(track))
        return false;
    PdPoint *point = &track->points[track->in_hand];
    if (track->batch_count > 0) {
        /* In a set that memory keeps narrow, later lambdas' violators would crowd out the first
         * one's. */
        if (track->points[track->batch[0]].idle_rounds > 0) return false;
        if (!pd_is_final(&it->task) || !pd_meets_goal(it) ||
            !pd_is_near(point->lambda, it->task.lambda) ||
            solver_for(track, point, it->nonzeros) != it->solver)
            return false;
        /* With a factor in hand, the last answer is a better start than one on an older set. */
        if (it->solver->keeps_gram && pd_is_quadratic(it) && point->idle_rounds == 0)
            point->attempted = false;
        if (point->attempted) {
            pd_find_trend(it, point->lambda);
            pd_track_load(track, &point->trial);
        }
    }
    pd_iterate_set_task(it, pd_plan_task(track, point));
    return true;
}

static void keep_answer(PdTrack *track) {
    const PdIterate *it = &track->iterate;
    PdPoint *point = &track->points[track->in_hand];
    bool hands_over = it->outcome.stalled && !it->settings->solver &&
                      it->solver != pd_solver_by_columns(track->fit.model);
    point->trial_is_final = pd_is_final(&it->task);
    track->descends_as_path |= it->outcome.was_hard;
    point->needs_other_solver |= hands_over;
    point->solver_stalled = it->outcome.stalled && !hands_over;
    submit(track, track->in_hand++);
}

/* Local, once the sums are finished. */
static pardal_code keep_latest(PdTrack *track) {
    pardal_code code = track->failure;
    PdState *trial = NULL;
    track->failure = PARDAL_OK;
    for (int b = 0; b < track->batch_count; b++) {
        trial = &track->points[track->batch[b]].trial;
        trial->nonzeros = (int64_t)track->nonzeros[b];
    }
    return code || !trial ? code : pd_state_copy(&track->latest, trial, track->fit.space.m);
}

static pardal_code end_rounds(PdTrack *const *tracks, int count) {
    pardal_code code = PARDAL_OK;
    pd_finish_sums(&tracks[0]->fit.shares);
    for (int t = 0; t < count; t++) {
        pardal_code kept = keep_latest(tracks[t]);
        if (!code) code = kept;
    }
    return pd_agree(tracks[0]->fit.comm, code);
}

/* A set of all columns by rows needs no sweep, for which every rank would need all rows. */
static void certify_by_rows(PdTrack *track) {
    PdIterate *it = &track->iterate;
    const PdColumns *columns = &it->set->part.columns;
    if (!track->needs_sweep || !it->solver->by_rows || !pd_is_diagonal(it->fit->model) ||
        it->set->total_columns < track->problem->a.n || it->fit->comm->size == 1)
        return;
    PdArena arena = {0};
    PdVectors vectors = pd_vectors_allocate(&arena, columns->engine, track->batch_count);
    double *products = track->rowless_w, lambda = it->task.lambda;
    if (!arena.code) {
        pd_copy((int64_t)track->batch_count * track->fit.shares.rows, track->thetas,
                vectors.values);
        pd_vectors_prepare(&vectors, columns->engine, track->batch_count);
        pd_columns_many_dots(columns, &vectors, products, columns->count);
    }
    if (!track->failure) track->failure = arena.code;
    pd_arena_free(&arena);
    pd_sum(it->fit->comm, products, track->batch_count * columns->count);
    for (int64_t b = 0; b < track->batch_count; b++) {
        it->task.lambda = track->dual_candidates[b].lambda;
        track->dual_candidates[b].infeasibility =
            pd_iterate_infeasibility(it, products + b * columns->count);
    }
    it->task.lambda = lambda;
    it->counters->passes++;
    track->needs_sweep = false;
}

static void stop_solving(PdTrack *track) {
    PdWork *work = track->work;
    track->is_solving = false;
    if (track->sharers > 1) pd_newton_rest(&track->newton);
    find_lacking_rows(track);
    certify_by_rows(track);
    work->engine.flops += work->row_engine.flops;
    work->row_engine.flops = 0;
}

pardal_code pd_solve_together(PdTrack **tracks, int count, PdIterate **batch) {
    int solving = 0;
    for (int t = 0; t < count; t++)
        if (tracks[t]->is_solving) tracks[solving++] = tracks[t];
    pardal_code code = PARDAL_OK;
    for (int busy = solving; busy > 0 && !code;) {
        busy = 0;
        for (int t = 0; t < solving; t++) {
            if (tracks[t]->is_solving && !take_task(tracks[t])) stop_solving(tracks[t]);
            if (tracks[t]->is_solving) batch[busy++] = &tracks[t]->iterate;
        }
        if (busy > 0) code = batch[0]->solver->solve(batch, busy);
        for (int t = 0; t < solving && !code; t++)
            if (tracks[t]->is_solving) keep_answer(tracks[t]);
    }
    if (code) pd_finish_sums(&tracks[0]->fit.shares);
    return code || solving == 0 ? code : end_rounds(tracks, solving);
}

pardal_code pd_track_adopt(PdTrack *track, const PdState *start) {
    PdIterate *it = &track->iterate;
    int64_t k = pd_track_next(track);
    PdPoint *point = &track->points[k];
    pardal_code code = pd_track_evaluate(track, start);
    if (code) return code;
    pd_iterate_set_task(it, (PdTask){.lambda = point->lambda});
    pd_iterate_certify(it, true);
    it->eta = INFINITY; /* leaves the choice to the gap */
    if (!(pd_iterate_objective(it) < track->null.loss)) return PARDAL_OK;
    /* Only the non-zeros are in this set, so its gap says whether the start is good as it is. */
    point->trial_is_final = it->gap <= it->settings->tol;
    submit(track, k);
    return end_rounds(&track, 1);
}
