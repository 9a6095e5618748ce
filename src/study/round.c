/* One round of a track: which columns, which lambdas, how accurately, and what the sweep showed. */
#include "base/vector.h"
#include "study/track.h"

enum { MOST_IDLE_ROUNDS = 5, STEPS_PER_SWEEP = 8, MOST_EXTRA_PER_ROW = 16 };

/* Ratios of one lambda to the last: the least that still counts as following a path, and the
 * stride in which a far smaller lambda is approached. */
static const double near_ratio = 0.7, stage_ratio = 0.3;

static int64_t iteration_limit(const PdTrack *track) {
    int64_t given = track->fit.session->options->max_iterations;
    return given ? given : track->method->default_iterations;
}

/* The blocks to add to the support. A larger set saves sweeps and slows every Newton step. */
static int64_t extra_blocks(const PdTrack *track, const PdState *start, const PdPoint *point) {
    const PdSession *session = track->fit.session;
    double m = track->fit.rows.m, support = (double)start->nonzeros;
    double affordable = fmin(MOST_EXTRA_PER_ROW * m, pd_sweep_cost(session) / STEPS_PER_SWEEP);
    double wanted = fmax(support, 50) + 4 * (double)track->violators * session->columns_per_block;
    double columns = fmin(wanted, fmax(fmax(support, 100), affordable));
    return (int64_t)fmin(0x1p60,
                         ceil(ldexp(columns, point->idle_rounds) / session->columns_per_block));
}

static bool is_near(double lambda, double other) {
    return other > 0 && lambda >= near_ratio * other;
}

static PdTask plan_task(const PdTrack *track, const PdPoint *point) {
    const PdIterate *it = &track->iterate;
    double tol = track->fit.session->options->tol;
    /* A little under the tolerance, so that another rounding of the gap still passes. */
    PdTask task = {.lambda = point->lambda,
                   .goal = 0.9 * tol * pow(0.2, point->idle_rounds),
                   .final = true,
                   .most_iterations = iteration_limit(track) - point->iterations,
                   .wanted_lambda = point->lambda,
                   .lower_bound = point->dual_value};
    if (track->set.whole) return task;
    task.follows_path = !point->attempted && is_near(point->lambda, it->task.lambda);
    bool has_everything = track->set.total_columns == track->fit.session->problem->a.n;
    task.lambda = fmax(point->lambda, stage_ratio * it->task.lambda);
    /* While many columns are missing, an accurate answer on the set is wasted. */
    bool settled = (double)track->violators <= 0.05 * (double)track->latest.nonzeros + 2;
    if (task.lambda > point->lambda ||
        !(task.follows_path || settled || has_everything || point->trial_is_final)) {
        task.goal = fmax(task.goal, 0.2 * (point->attempted ? fmin(1, point->gap) : 1));
        task.final = task.goal <= tol;
    }
    return task;
}

static pardal_code build_set(PdTrack *track, const PdState *start, int64_t extra) {
    pardal_code code = pd_working_set_build(&track->set, &track->fit, start, extra);
    if (!code) code = pd_iterate_prepare(&track->iterate);
    if (!code) pd_iterate_load(&track->iterate, start);
    return code;
}

/* Keeps what the iterate holds as point k's trial, and asks for its probe. */
static pardal_code submit(PdTrack *track, int64_t k, PdProbe *probes) {
    PdIterate *it = &track->iterate;
    PdPoint *point = &track->points[k];
    int64_t m = track->fit.rows.m;
    double *theta = track->thetas + track->batch_count * m;
    pd_copy(m, it->dual, theta);
    /* A probe is scored against the lambda that it was solved for. */
    probes[track->batch_count] =
        (PdProbe){.fit = &track->fit, .lambda = it->task.lambda, .theta = theta};
    track->batch[track->batch_count++] = k;
    point->attempted = true;
    point->iterations += it->iterations;
    if (it->history && it->iterations > 0) point->history_row = it->history->count - 1;
    return pd_iterate_store(it, &point->trial);
}

static pardal_code keep_latest(PdTrack *track, int *count) {
    const PdPoint *last = &track->points[track->batch[track->batch_count - 1]];
    *count = track->batch_count;
    return pd_agree(track->fit.session->comm,
                    pd_state_copy(&track->latest, &last->trial, track->fit.rows.m));
}

pardal_code pd_track_solve(PdTrack *track, PdProbe *probes, int *count) {
    PdIterate *it = &track->iterate;
    int64_t first = pd_track_next(track);
    const PdState *start =
        track->points[first].attempted ? &track->points[first].trial : &track->latest;
    pardal_code code = PARDAL_OK;
    if (!track->set.whole)
        code =
            build_set(track, start,
                      track->method->whole_set ? PD_ALL_BLOCKS
                                               : extra_blocks(track, start, &track->points[first]));
    track->batch_count = 0;
    for (int64_t k = first; !code && k < track->count && track->batch_count < track->batch_limit;
         k++) {
        PdPoint *point = &track->points[k];
        if (point->status != PD_UNFINISHED) continue;
        if (k > first && (!it->task.final || it->gap > it->task.goal ||
                          !is_near(point->lambda, it->task.lambda)))
            break;
        if (k > first && point->attempted) pd_iterate_load(it, &point->trial);
        pd_iterate_set_task(it, plan_task(track, point));
        code = track->method->run(it);
        point->trial_is_final = it->task.final;
        point->method_stalled = it->stalled;
        if (!code) code = submit(track, k, probes);
    }
    return code ? code : keep_latest(track, count);
}

pardal_code pd_track_adopt(PdTrack *track, const PdState *start, PdProbe *probes, int *count) {
    PdIterate *it = &track->iterate;
    int64_t k = pd_track_next(track);
    PdPoint *point = &track->points[k];
    pardal_code code = build_set(track, start, 0);
    *count = track->batch_count = 0;
    if (code) return code;
    pd_iterate_set_task(it, (PdTask){.lambda = point->lambda});
    pd_iterate_certify(it, true);
    it->eta = INFINITY; /* leaves the choice to the gap */
    if (!(pd_iterate_objective(it) < track->null.loss)) return PARDAL_OK;
    /* Only the non-zeros are in this set, so its gap says whether the start is good as it is. */
    point->trial_is_final = it->gap <= track->fit.session->options->tol;
    code = submit(track, k, probes);
    return code ? code : keep_latest(track, count);
}

static void take_dual(const PdTrack *track, PdPoint *point, const PdProbe *probe) {
    const PdFit *fit = &track->fit;
    PdExcess excess = probe->excess;
    if (probe->lambda != point->lambda)
        excess = (PdExcess){excess.largest_ratio * probe->lambda / point->lambda, INFINITY};
    PdDualBound bound = pd_dual_bound(fit, probe->theta, excess, track->iterate.row_work);
    pd_broadcast(fit->session->comm, &bound, sizeof bound);
    if (!(bound.value > point->dual_value)) return;
    point->dual_value = bound.value;
    for (int i = 0; i < fit->rows.m; i++) point->dual[i] = bound.scale * probe->theta[i];
}

static pardal_code judge(PdTrack *track, PdPoint *point, const PdProbe *probe) {
    const PdSession *session = track->fit.session;
    double tol = session->options->tol, gap_before = point->gap;
    double before = pd_state_objective(&point->best, point->lambda),
           objective = pd_state_objective(&point->trial, point->lambda);
    take_dual(track, point, probe);
    pardal_code code = PARDAL_OK;
    if (objective <= before || pd_relative_gap(objective, point->dual_value) <= tol)
        code = pd_state_copy(&point->best, &point->trial, 0);
    point->gap =
        pd_relative_gap(pd_state_objective(&point->best, point->lambda), point->dual_value);
    PdHistory *history = track->iterate.history;
    if (point->history_row >= 0 && point->history_row < history->count)
        history->rows[point->history_row].gap = pd_relative_gap(objective, point->dual_value);
    point->history_row = -1;

    bool progress =
        pd_is_progress(point->gap, gap_before, objective, before) || probe->lambda != point->lambda;
    bool paused = track->set.whole && session->checkpoint_due;
    point->idle_rounds = progress || paused ? 0 : point->idle_rounds + 1;
    if (point->gap <= tol)
        point->status = PD_CONVERGED;
    else if (point->iterations >= iteration_limit(track))
        point->status = PD_ITERATION_LIMIT;
    else if (!session->stopped && (point->idle_rounds >= MOST_IDLE_ROUNDS ||
                                   (point->method_stalled && (track->set.whole || !progress))))
        point->status = PD_STALLED;
    if (point->status != PD_UNFINISHED) pd_state_free(&point->trial);
    return code;
}

pardal_code pd_track_judge(PdTrack *track, const PdProbe *probes) {
    pardal_code code = PARDAL_OK;
    int passed = 0;
    for (int b = 0; b < track->batch_count; b++) {
        PdPoint *point = &track->points[track->batch[b]];
        pardal_code judged = judge(track, point, &probes[b]);
        if (!code) code = judged;
        passed += point->status != PD_UNFINISHED;
    }
    if (track->batch_count > 0) {
        track->violators = pd_count_violators(&track->set);
        int limit = passed == track->batch_count ? track->batch_limit + 1 + track->batch_limit / 2
                                                 : passed + 1;
        if (!track->set.whole) track->batch_limit = (int)pd_min(limit, PD_LARGEST_BATCH);
    }
    if (!code && track->iterate.history) code = track->iterate.history->arena.code;
    return pd_agree(track->fit.session->comm, code);
}
