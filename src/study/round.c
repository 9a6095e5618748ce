/* The first half of a round: a working set, and the answers for some lambdas on it. */
#include "base/vector.h"
#include "solvers/choice.h"
#include "solvers/dual_newton/solver.h"
#include "solvers/prediction.h"
#include "study/planning.h"

static double *theta_of(const PdTrack *track, int64_t b) {
    return track->thetas + b * track->fit.space.m;
}

static pardal_code keep_trial(PdTrack *track, int b) {
    pd_put_rows(&track->iterate.fit->space, track->iterate.dual, theta_of(track, b));
    return pd_track_store(track, &track->points[track->batch[b]].trial);
}

/* Keeps what the iterate holds as point k's trial, and asks for its probe. */
static pardal_code submit(PdTrack *track, int64_t k) {
    PdIterate *it = &track->iterate;
    const PdOutcome *outcome = &it->outcome;
    PdPoint *point = &track->points[k];
    int b = track->batch_count++;
    /* A probe is scored against the lambda that it was solved for. */
    track->probes[b] = (PdProbe){.fit = &track->fit,
                                 .scores = &track->scores,
                                 .lambda = it->task.lambda,
                                 .theta = theta_of(track, b),
                                 .excess = outcome->infeasibility};
    track->needs_sweep = (b > 0 && track->needs_sweep) ||
                         outcome->infeasibility.largest_ratio == 0 ||
                         it->set->total_columns < track->problem->a.n;
    track->batch[b] = k;
    track->lacks_rows[b] = outcome->lacks_rows;
    point->attempted = true;
    point->iterations += outcome->iterations;
    if (it->history && outcome->iterations > 0) point->history_row = it->history->count - 1;
    if (!outcome->lacks_rows) return keep_trial(track, b);
    pd_copy(it->set->part.columns.count, it->w, track->rowless_w + b * it->set->part.columns.count);
    return PARDAL_OK;
}

/* Finds the rows of the points that were solved without them, a run of points in one pass. Their z
 * wait at the end of the room for their dual points, where those overtake none. */
static pardal_code find_lacking_rows(PdTrack *track) {
    PdIterate *it = &track->iterate;
    const PdColumns *columns = &it->set->part.columns;
    int64_t length = pd_length(&it->fit->space);
    pardal_code code = PARDAL_OK;
    for (int b = 0, end = 0; b < track->batch_count && !code; b++) {
        if (!track->lacks_rows[b]) continue;
        bool starts_run = b >= end;
        while (starts_run && end < track->batch_count && (end < b || track->lacks_rows[end])) end++;
        double *z = theta_of(track, end) - (end - b) * length;
        const double *w = track->rowless_w + b * columns->count;
        if (starts_run) pd_columns_many_combine(columns, w, columns->count, end - b, z);
        pd_copy(columns->count, w, it->w);
        pd_copy(length, z, it->z);
        it->task.lambda = track->probes[b].lambda;
        it->loss = pd_fit_residual(it->fit, it->z, it->alpha);
        it->penalty = pd_iterate_penalty(it, it->w);
        pd_iterate_take_dual(it, true);
        code = keep_trial(track, b);
    }
    return code;
}

/* With the solution before the start, a new set has a trend to follow too. */
static void load_earlier(PdTrack *track, int64_t next) {
    PdIterate *it = &track->iterate;
    if (next < 2 || track->points[next].attempted || it->set->whole ||
        !pd_is_on_path(track, &track->points[next]) ||
        track->points[next - 1].lambda != it->task.lambda ||
        track->points[next - 2].status != PD_CONVERGED || (it->set->is_tall && pd_is_quadratic(it)))
        return;
    if (!pd_duals_get(&track->duals, track->fit.comm, next - 2, track->thetas)) return;
    const PdPoint *earlier = &track->points[next - 2];
    pd_take_rows(&it->fit->space, track->thetas, it->earlier.alpha);
    pd_working_set_load(&track->working, track->work, &earlier->best, it->earlier.w);
    pd_apply(it->set, &it->fit->space, it->earlier.w, it->earlier.z);
    pd_iterate_dots(it, it->earlier.alpha, it->earlier.At_alpha);
    it->earlier.lambda = earlier->lambda;
}

static const PdSolver *solver_for(const PdTrack *track, const PdPoint *point, int64_t support) {
    if (point->needs_other_solver) return &pd_dual_newton;
    return pd_choose_solver(&track->iterate,
                            (PdWorkload){&track->working.set, support, pd_is_on_path(track, point),
                                         !isnan(track->working.copy_bytes)});
}

/* A set of all columns, whose iterate stands at the last answer, needs no change. */
static bool can_go_on(const PdTrack *track, const PdState *start, const PdPoint *point) {
    const PdIterate *it = &track->iterate;
    return it->set->whole ||
           (it->set->total_columns == track->problem->a.n && start == &track->latest &&
            it->task.on_path && it->task.lambda == start->lambda &&
            solver_for(track, point, start->nonzeros) == it->solver);
}

pardal_code pd_track_begin_round(PdTrack *track) {
    int64_t first = track->in_hand = pd_track_next(track);
    const PdPoint *point = &track->points[first];
    const PdState *start = point->attempted ? &point->trial : &track->latest;
    track->is_solving = true;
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
    const PdPoint *point = &track->points[track->in_hand];
    if (track->batch_count > 0) {
        if (!pd_is_final(&it->task) || !pd_meets_goal(it) ||
            !pd_is_near(point->lambda, it->task.lambda) ||
            solver_for(track, point, it->nonzeros) != it->solver)
            return false;
        if (point->attempted) {
            pd_find_trend(it, point->lambda);
            pd_track_load(track, &point->trial);
        }
    }
    pd_iterate_set_task(it, pd_plan_task(track, point));
    return true;
}

static pardal_code keep_answer(PdTrack *track) {
    const PdIterate *it = &track->iterate;
    PdPoint *point = &track->points[track->in_hand];
    bool hands_over = it->outcome.stalled && !it->settings->solver && it->solver != &pd_dual_newton;
    point->trial_is_final = pd_is_final(&it->task);
    point->needs_other_solver |= hands_over;
    point->solver_stalled = it->outcome.stalled && !hands_over;
    return submit(track, track->in_hand++);
}

static pardal_code keep_latest(PdTrack *track) {
    const PdPoint *last = &track->points[track->batch[track->batch_count - 1]];
    return pd_agree(track->fit.comm,
                    pd_state_copy(&track->latest, &last->trial, track->fit.space.m));
}

static pardal_code end_round(PdTrack *track) {
    PdWork *work = track->work;
    track->is_solving = false;
    if (track->sharers > 1) pd_newton_rest(&track->newton);
    pardal_code code = find_lacking_rows(track);
    work->engine.flops += work->row_engine.flops;
    work->row_engine.flops = 0;
    return code ? code : keep_latest(track);
}

pardal_code pd_solve_together(PdTrack *const *tracks, int count, PdIterate **batch) {
    for (pardal_code code = PARDAL_OK;;) {
        int busy = 0;
        for (int t = 0; t < count && !code; t++) {
            if (!tracks[t]->is_solving) continue;
            if (take_task(tracks[t]))
                batch[busy++] = &tracks[t]->iterate;
            else
                code = end_round(tracks[t]);
        }
        if (code || busy == 0) return code;
        code = batch[0]->solver->solve(batch, busy);
        for (int t = 0; t < count && !code; t++)
            if (tracks[t]->is_solving) code = keep_answer(tracks[t]);
    }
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
    code = submit(track, k);
    return code ? code : keep_latest(track);
}
