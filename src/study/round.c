/* One round of a track: which columns, which lambdas, how accurately, and what the sweep showed. */
#include "base/vector.h"
#include "study/track.h"

/* Rounds without progress, each on twice the columns, before a lambda counts as stalled. */
enum { MOST_IDLE_ROUNDS = 5 };

/* A set may be so large that this many Newton steps on it cost one sweep, */
static const double steps_per_sweep = 8;
/* but has at most this many extra columns per row, of which only one can be active. */
static const double most_extra_per_row = 16;
/* Targets share a sweep's cost, up to so many; beyond, its arithmetic grows with their number. */
static const double most_sharers = 4;
/* Small sets cost nothing: this many extra columns are always wanted, and twice as many allowed. */
static const double fewest_extra = 50;
/* Along a path, each non-zero past m brings only this many extra columns. */
static const double share_past_m = 0.5;
/* A column that a path's set lacks spoils the rest of a batch. So that set has up to this many
 * extra columns for each non-zero, while their products cost under this share of a sweep. */
static const double most_extra_per_nonzero = 4, cheap_share = 0.1;
/* Each violator is taken with the next few columns, which its entry may turn into violators. */
static const double columns_per_violator = 4;

/* Ratios of one lambda to the last: the least that still counts as following a path, and the
 * stride in which a far smaller lambda is approached. */
static const double near_ratio = 0.7, stage_ratio = 0.3;

/* The goal is a little under the tolerance, so that another rounding of the gap still passes, */
static const double goal_share = 0.9;
/* and shrinks by this after an idle round. A loose round aims at this share of the true gap. */
static const double goal_shrink = 0.2;
/* The residual is the dual point that a user would try. It lies within the goal of alpha, but
 * inside a path only within this many times the goal, which saves a step for each lambda. */
static const double residual_slack = 100;
/* A set counts as settled when its violators are at most this share of the support, and two. */
static const double settled_share = 0.05;

/* Where sweeps read the file, much work is worth saving one. A set then has at least so many extra
 * columns per row, within this share of a sweep; strides are longer, and so are batches. */
static const double streaming_extra_per_row = 8, streaming_share = 0.02,
                    streaming_stage_ratio = 0.05;
enum { STREAMING_BATCH = 10 };

bool pd_is_near(double lambda, double other) {
    return other > 0 && lambda >= near_ratio * other;
}

static bool is_on_path(const PdTrack *track, const PdPoint *point) {
    return point > track->points && pd_is_near(point->lambda, point[-1].lambda);
}

/* The blocks to add to the support. A larger set saves sweeps and slows every Newton step. */
static int64_t extra_blocks(const PdTrack *track, const PdWork *work, const PdState *start,
                            const PdPoint *point) {
    if (pd_is_tall(work->screen.a->n, track->fit.rows.m)) return work->screen.a->n;
    double m = track->fit.rows.m, support = (double)start->nonzeros;

    if (is_on_path(track, point) && support > m) support = m + share_past_m * (support - m);
    double own_pass = pd_screen_pass_cost(&work->screen) / fmin(track->sharers, most_sharers);
    double affordable = fmin(most_extra_per_row * m, own_pass / steps_per_sweep);
    double wanted = fmax(support, fewest_extra) +
                    columns_per_violator * (double)track->violators * work->columns_per_block;
    double columns = fmin(wanted, fmax(fmax(support, 2 * fewest_extra), affordable));
    if (is_on_path(track, point) && support < m / 2)
        columns = fmax(columns, fmin(most_extra_per_nonzero * support,
                                     cheap_share * pd_screen_pass_cost(&work->screen)));
    if (track->streams)
        columns = fmax(columns, fmin(streaming_extra_per_row * m,
                                     streaming_share * pd_screen_pass_cost(&work->screen)));
    return (int64_t)fmin(0x1p60,
                         ceil(ldexp(columns, point->idle_rounds) / work->columns_per_block));
}

static PdTask plan_task(const PdTrack *track, int64_t n, const PdPoint *point) {
    const PdIterate *it = &track->iterate;
    double tol = it->settings->tol;
    PdTask task = {.lambda = point->lambda,
                   .goal = goal_share * tol * pow(goal_shrink, point->idle_rounds),
                   .final = true,
                   .most_iterations = track->iterate.settings->most_iterations - point->iterations,
                   .wanted_lambda = point->lambda,
                   .lower_bound = point->dual_value};
    task.residual_goal = task.goal;
    if (track->working.set.whole) return task;
    task.is_retry = point->attempted && point->idle_rounds > 0;
    task.on_path = is_on_path(track, point);
    if (task.on_path && point + 1 < track->points + track->count)
        task.residual_goal *= residual_slack;
    task.follows_path = !point->attempted && pd_is_near(point->lambda, it->task.lambda);
    bool has_everything = track->working.set.total_columns == n;
    task.lambda = fmax(point->lambda,
                       (track->streams ? streaming_stage_ratio : stage_ratio) * it->task.lambda);
    /* While many columns are missing, an accurate answer on the set is wasted. Few violators at a
     * far larger lambda say little, but are worth a bet where a sweep reads the file. */
    bool settled = (double)track->violators <= settled_share * (double)track->latest.nonzeros + 2 &&
                   (track->streams || pd_is_near(point->lambda, it->task.lambda));
    if (task.lambda > point->lambda ||
        !(task.follows_path || settled || has_everything || point->trial_is_final)) {
        task.goal = fmax(task.goal, goal_shrink * (point->attempted ? fmin(1, point->gap) : 1));
        task.final = task.goal <= tol;
    }
    return task;
}

static double *theta_of(const PdTrack *track, int64_t b) {
    return track->thetas + b * track->fit.rows.m;
}

static pardal_code keep_trial(PdTrack *track, int b) {
    pd_copy(track->fit.rows.m, track->iterate.dual, theta_of(track, b));
    return pd_track_store(track, &track->points[track->batch[b]].trial);
}

/* Keeps what the iterate holds as point k's trial, and asks for its probe. */
static pardal_code submit(PdTrack *track, int64_t n, int64_t k, PdProbe *probes) {
    PdIterate *it = &track->iterate;
    PdPoint *point = &track->points[k];
    int b = track->batch_count++;
    /* A probe is scored against the lambda that it was solved for. */
    probes[b] = (PdProbe){.fit = &track->fit,
                          .scores = &track->scores,
                          .lambda = it->task.lambda,
                          .theta = theta_of(track, b),
                          .excess = it->excess};
    track->needs_sweep =
        (b > 0 && track->needs_sweep) || !it->has_excess || it->set->total_columns < n;
    track->batch[b] = k;
    track->lags[b] = it->rows_lag;
    point->attempted = true;
    point->iterations += it->iterations;
    if (it->history && it->iterations > 0) point->history_row = it->history->count - 1;
    if (!it->rows_lag) return keep_trial(track, b);
    pd_copy(it->set->part.columns.count, it->w, track->lagging_w + b * it->set->part.columns.count);
    return PARDAL_OK;
}

/* Finds the rows of the points that were solved without them, a run of points in one pass. */
static pardal_code find_lagging_rows(PdTrack *track, const PdProbe *probes) {
    PdIterate *it = &track->iterate;
    const PdColumns *columns = &it->set->part.columns;
    int64_t m = track->fit.rows.m;
    pardal_code code = PARDAL_OK;
    for (int b = 0, end = 0; b < track->batch_count && !code; b++) {
        if (!track->lags[b]) continue;
        if (b >= end) {
            for (end = b; end < track->batch_count && track->lags[end];) end++;
            pd_columns_many_combine(columns, track->lagging_w + b * columns->count, columns->count,
                                    end - b, theta_of(track, b));
            pd_sum(track->fit.comm, theta_of(track, b), (end - b) * m);
        }
        pd_copy(columns->count, track->lagging_w + b * columns->count, it->w);
        pd_copy(m, theta_of(track, b), it->z);
        it->task.lambda = probes[b].lambda;
        it->loss = pd_fit_residual(&track->fit, it->z, it->alpha);
        it->penalty = pd_iterate_penalty(it, it->w);
        pd_iterate_take_dual(it, true);
        code = keep_trial(track, b);
    }
    return code;
}

/* With the solution before the start, a new set has a trend to follow too. */
static void load_earlier(PdTrack *track, PdWork *work, int64_t next) {
    PdIterate *it = &track->iterate;
    if (next < 2 || track->points[next].attempted || it->set->whole ||
        !is_on_path(track, &track->points[next]) ||
        track->points[next - 1].lambda != it->task.lambda ||
        track->points[next - 2].status != PD_CONVERGED ||
        (it->set->is_tall && track->fit.model->loss->constant_curvature))
        return;
    if (!pd_duals_get(&track->duals, track->fit.comm, next - 2, it->earlier.alpha)) return;
    const PdPoint *earlier = &track->points[next - 2];
    pd_working_set_load(&track->working, work, &earlier->best, it->earlier.w);
    pd_set_apply(it->set, track->fit.comm, it->earlier.w, it->earlier.z);
    pd_iterate_dots(it, it->earlier.alpha, it->earlier.At_alpha);
    it->earlier.lambda = earlier->lambda;
}

/* A set of all columns, whose iterate stands at the last answer, needs no change. */
static bool can_go_on(const PdTrack *track, const PdProblem *problem, const PdState *start) {
    const PdIterate *it = &track->iterate;
    return it->set->whole || (it->set->total_columns == problem->a.n && start == &track->latest &&
                              it->task.on_path && it->task.lambda == start->lambda);
}

static pardal_code keep_latest(PdTrack *track) {
    const PdPoint *last = &track->points[track->batch[track->batch_count - 1]];
    return pd_agree(track->fit.comm,
                    pd_state_copy(&track->latest, &last->trial, track->fit.rows.m));
}

pardal_code pd_track_solve(PdTrack *track, const PdProblem *problem, PdWork *work,
                           PdProbe *probes) {
    PdIterate *it = &track->iterate;
    int64_t first = pd_track_next(track);
    const PdState *start =
        track->points[first].attempted ? &track->points[first].trial : &track->latest;
    pardal_code code = PARDAL_OK;
    track->streams =
        pd_screen_streamed_columns(&work->screen) > 0 && !it->settings->method->whole_set;
    if (track->streams) track->batch_limit = (int)pd_max(track->batch_limit, STREAMING_BATCH);
    if (!can_go_on(track, problem, start)) {
        code = pd_track_build_set(track, problem, work, start,
                                  it->settings->method->whole_set
                                      ? PD_ALL_BLOCKS
                                      : extra_blocks(track, work, start, &track->points[first]));
        if (!code) load_earlier(track, work, first);
    }
    if (!it->set->whole && it->set->total_columns == problem->a.n)
        track->batch_limit = PD_LARGEST_BATCH;
    for (int64_t k = first;
         !code && pd_track_reaches(track, k) && track->batch_count < track->batch_limit; k++) {
        PdPoint *point = &track->points[k];
        if (point->status != PD_UNFINISHED) continue;
        if (k > first && (!it->task.final || it->gap > it->task.goal ||
                          !pd_is_near(point->lambda, it->task.lambda)))
            break;
        if (k > first && point->attempted) {
            pd_iterate_find_trend(it, point->lambda);
            pd_track_load(track, work, &point->trial);
        }
        pd_iterate_set_task(it, plan_task(track, problem->a.n, point));
        code = it->settings->method->run(it);
        point->trial_is_final = it->task.final;
        point->method_stalled = it->stalled;
        if (!code) code = submit(track, problem->a.n, k, probes);
    }
    if (track->sharers > 1) pd_newton_rest(&track->newton);
    if (!code) code = find_lagging_rows(track, probes);
    return code ? code : keep_latest(track);
}

pardal_code pd_track_adopt(PdTrack *track, const PdProblem *problem, PdWork *work,
                           const PdState *start, PdProbe *probes) {
    PdIterate *it = &track->iterate;
    int64_t k = pd_track_next(track);
    PdPoint *point = &track->points[k];
    pardal_code code = pd_track_build_set(track, problem, work, start, 0);
    if (code) return code;
    pd_iterate_set_task(it, (PdTask){.lambda = point->lambda});
    pd_iterate_certify(it, true);
    it->alpha_lambda = point->lambda;
    it->eta = INFINITY; /* leaves the choice to the gap */
    if (!(pd_iterate_objective(it) < track->null.loss)) return PARDAL_OK;
    /* Only the non-zeros are in this set, so its gap says whether the start is good as it is. */
    point->trial_is_final = it->gap <= it->settings->tol;
    code = submit(track, problem->a.n, k, probes);
    return code ? code : keep_latest(track);
}

static void take_dual(PdTrack *track, PdPoint *point, const PdProbe *probe) {
    const PdFit *fit = &track->fit;
    PdExcess excess = probe->excess;
    if (probe->lambda != point->lambda)
        excess = (PdExcess){excess.largest_ratio * probe->lambda / point->lambda, INFINITY};
    PdDualBound bound = pd_dual_bound(fit, probe->theta, excess, track->iterate.row_work);
    if (!(bound.value > point->dual_value)) return;
    point->dual_value = bound.value;
    pd_duals_put(&track->duals, point - track->points, bound.scale, probe->theta);
}

static pardal_code judge(PdTrack *track, PdPoint *point, const PdProbe *probe) {
    const PdStop *stop = track->iterate.stop;
    double tol = track->iterate.settings->tol, gap_before = point->gap;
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
    bool paused = track->working.set.whole && stop->checkpoint_due;
    point->idle_rounds = progress || paused ? 0 : point->idle_rounds + 1;
    if (point->gap <= tol)
        point->status = PD_CONVERGED;
    else if (point->iterations >= track->iterate.settings->most_iterations)
        point->status = PD_ITERATION_LIMIT;
    else if (!stop->agreed && (point->idle_rounds >= MOST_IDLE_ROUNDS ||
                               (point->method_stalled && (track->working.set.whole || !progress))))
        point->status = PD_STALLED;
    if (point->status != PD_UNFINISHED) pd_state_free(&point->trial);
    return code;
}

pardal_code pd_track_judge(PdTrack *track, const PdProblem *problem, const PdProbe *probes) {
    pardal_code code = PARDAL_OK;
    int passed = 0;
    for (int b = 0; b < track->batch_count; b++) {
        PdPoint *point = &track->points[track->batch[b]];
        pardal_code judged = judge(track, point, &probes[b]);
        if (!code) code = judged;
        passed += point->status != PD_UNFINISHED;
    }
    if (track->batch_count > 0) {
        track->violators = pd_count_violators(&track->working, problem, &track->scores);
        int limit = passed == track->batch_count ? track->batch_limit + 1 + track->batch_limit / 2
                                                 : passed + 1;
        if (!track->working.set.whole) track->batch_limit = (int)pd_min(limit, PD_LARGEST_BATCH);
    }
    track->batch_count = 0;
    if (!code && track->iterate.history) code = track->iterate.history->arena.code;
    return pd_agree(track->fit.comm, code);
}
