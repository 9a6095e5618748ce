#include "study/planning.h"

#include "base/vector.h"

/* A set may be so large that this many Newton steps on it cost one sweep, */
static const double steps_per_sweep = 8;
/* but has at most this many extra columns per row, of which only one can be active; or more
 * with a ridge term, which lets in any number. */
static const double most_extra_per_row = 4, most_extra_with_ridge = 16;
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

/* A support of this share of the rows makes every stride a hard one. A stride is then measured from
 * the lambda that the last answer is feasible for, but always lowers lambda by the second ratio. */
static const double crowded_share = 0.25, shortest_stride = 0.9;
/* Far down, the dual Newton solver could not thin out later the support that a loose stage leaves
 * among nearly equal columns. So under this share of lambda_max, its strides are measured as
 * above, and have this goal. */
static const double deep_ratio = 1e-3, deep_goal = 1e-4;
/* The goal is a little under the tolerance, so that another rounding of the gap still passes, */
static const double goal_share = 0.9;
/* and shrinks by this after an idle round. A loose round aims at this share of the true gap. */
static const double goal_shrink = 0.2;
/* The residual is the dual point that a user would try. It lies within the goal of alpha, but
 * inside a path only within this many times the goal, which saves a step for each lambda. */
static const double residual_slack = 100, loosest_residual = 0.1;
/* A set counts as settled when its violators are at most this share of the support, and two. */
static const double settled_share = 0.05;

/* Where sweeps read the file, much work is worth saving one. A set then has at least so many extra
 * columns per row, within this share of a sweep; strides are longer, and so are batches. */
static const double streaming_extra_per_row = 8, streaming_share = 0.02,
                    streaming_stage_ratio = 0.05;
enum { STREAMING_BATCH = 10 };

static bool streams(const PdTrack *track) {
    return pd_screen_streamed_columns(&track->work->screen) > 0;
}

int pd_lambdas_in_round(const PdTrack *track) {
    const PdSet *set = &track->working.set;
    if (set->whole) return 1;
    return set->total_columns == track->problem->a.n ? PD_LARGEST_BATCH
           : streams(track) ? (int)pd_max(track->batch_limit, STREAMING_BATCH)
                            : track->batch_limit;
}

bool pd_is_near(double lambda, double other) {
    return other > 0 && lambda >= near_ratio * other;
}

bool pd_is_on_path(const PdTrack *track, const PdPoint *point) {
    return point > track->points && pd_is_near(point->lambda, point[-1].lambda);
}

static bool is_piecewise_quadratic(const PdModel *model) {
    return model->loss->is_quadratic && model->traits.is_separable;
}

static bool may_change_solver(const PdTrack *track) {
    return !track->iterate.settings->solver && is_piecewise_quadratic(track->fit.model);
}

/* A loose start with more columns than rows is singular, and pivoting thins it out one by one. */
bool pd_has_long_way(const PdTrack *track, const PdState *start, const PdPoint *point) {
    return may_change_solver(track) && point->lambda < stage_ratio * start->lambda &&
           (double)start->nonzeros > crowded_share * track->fit.rows_in_use &&
           start->nonzeros < track->fit.rows_in_use;
}

static bool is_deep(const PdTrack *track) {
    return track->iterate.solver->keeps_alpha && pd_is_quadratic(&track->iterate) &&
           track->iterate.task.lambda < deep_ratio * track->fit.lambda_max;
}

static double stride(const PdTrack *track) {
    if (streams(track)) return streaming_stage_ratio;
    return track->descends_as_path || is_deep(track)
               ? fmin(shortest_stride, stage_ratio * fmax(1, track->shortfall))
               : stage_ratio;
}

bool pd_residual_is_dual(const PdTrack *track, double scale) {
    return !track->fit.model->loss->is_quadratic ||
           scale >= 1 - fmin(residual_slack * track->iterate.settings->tol, loosest_residual);
}

double pd_most_extra_columns(double m) {
    return most_extra_with_ridge * m;
}

double pd_likely_set_columns(double support, double n) {
    double extra = fmax(support, fmin((most_extra_per_nonzero - 1) * support, cheap_share * n));
    return fmin(n, support + extra);
}

/* All columns, if their Gram matrix gives the gradient. Otherwise each step reads the whole set. */
static double extra_for_tall(const PdTrack *track, const PdPoint *point, double support) {
    static const double share_of_support = 0.4, share_of_all = 0.04;
    double n = (double)track->work->screen.a->n;
    bool takes_all = is_piecewise_quadratic(track->fit.model) || !pd_is_on_path(track, point);
    return takes_all ? INFINITY
                     : fmax(2 * track->work->columns_per_block,
                            share_of_support * support + share_of_all * n);
}

static int64_t in_blocks(const PdWork *work, const PdPoint *point, double columns) {
    return (int64_t)fmin(0x1p60,
                         ceil(ldexp(columns, point->idle_rounds) / work->columns_per_block));
}

/* A larger set saves sweeps and slows every Newton step. */
int64_t pd_extra_blocks(const PdTrack *track, const PdState *start, const PdPoint *point) {
    const PdWork *work = track->work;
    if (track->iterate.settings->method->whole_set) return PD_ALL_BLOCKS;
    double m = track->fit.space.m, support = pd_support_columns(track, start->nonzeros);
    if (pd_is_tall(work->screen.a->n, m))
        return in_blocks(work, point, extra_for_tall(track, point, support));

    if (pd_is_on_path(track, point) && support > m) support = m + share_past_m * (support - m);
    double own_pass = pd_screen_pass_cost(&work->screen) / fmin(track->sharers, most_sharers);
    double per_row =
        track->fit.model->traits.has_ridge ? most_extra_with_ridge : most_extra_per_row;
    double affordable = fmin(per_row * m, own_pass / steps_per_sweep);
    double wanted = fmax(support, fewest_extra) +
                    columns_per_violator * (double)track->violators * work->columns_per_block;
    double columns = fmin(wanted, fmax(fmax(support, 2 * fewest_extra), affordable));
    if (pd_is_on_path(track, point) && support < m / 2)
        columns = fmax(columns, fmin(most_extra_per_nonzero * support,
                                     cheap_share * pd_screen_pass_cost(&work->screen)));
    if (streams(track))
        columns = fmax(columns, fmin(streaming_extra_per_row * m,
                                     streaming_share * pd_screen_pass_cost(&work->screen)));
    return in_blocks(work, point, columns);
}

/* A point that has been moved has no path ahead of it to repay a path's habits. */
static bool is_correction(const PdTrack *track) {
    return track->count == 1 && track->latest.nonzeros > 0;
}

/* With no working set to hold it back, a lambda far below the last would let in nearly every
 * column.
 */
static void stage_for_operator(const PdTrack *track, const PdPoint *point, PdTask *task) {
    static const double ratio = 0.1, goal = 0.3, last_stride = 20;
    const PdIterate *it = &track->iterate;
    bool is_cut_short = point->attempted && !pd_meets_goal(it) && !it->outcome.stalled;
    double lambda = is_cut_short ? it->task.lambda : ratio * it->task.lambda;
    if (lambda > last_stride * point->lambda)
        task->lambda = lambda, task->goal = goal, task->residual_goal = INFINITY;
}

PdTask pd_plan_task(const PdTrack *track, const PdPoint *point) {
    const PdIterate *it = &track->iterate;
    double tol = it->settings->tol;
    PdTask task = {.lambda = point->lambda,
                   .goal = goal_share * tol * pow(goal_shrink, point->idle_rounds),
                   .most_iterations = track->iterate.settings->most_iterations - point->iterations,
                   .wanted_lambda = point->lambda,
                   .lower_bound = point->dual_value};
    task.residual_goal = task.goal;
    task.must_move =
        point->settling_rounds > 0 ||
        (pd_is_quadratic(it) && it->task.lambda != point->lambda &&
         (is_correction(track) || !pd_residual_is_dual(track, point->lambda / it->task.lambda)));
    if (track->problem->a.products) stage_for_operator(track, point, &task);
    if (track->working.set.whole) return task;
    task.on_path = pd_is_on_path(track, point);
    task.may_hand_over = may_change_solver(track) && !track->descends_as_path && !task.on_path;
    if (task.on_path && point + 1 < track->points + track->count)
        task.residual_goal *= residual_slack;
    task.start = point->attempted ? (point->idle_rounds > 0 ? PD_FROM_REJECTED : PD_FROM_AFAR)
                 : pd_is_near(point->lambda, it->task.lambda) && !is_correction(track)
                     ? PD_FROM_NEIGHBOUR
                     : PD_FROM_AFAR;
    bool has_everything = track->working.set.total_columns == track->problem->a.n;
    task.lambda = fmax(point->lambda, stride(track) * it->task.lambda);
    /* While many columns are missing, an accurate answer on the set is wasted. Few violators at a
     * far larger lambda say little, but are worth a bet where a sweep reads the file. */
    bool settled = (double)track->violators <=
                       settled_share * pd_support_columns(track, track->latest.nonzeros) + 2 &&
                   (streams(track) || pd_is_near(point->lambda, it->task.lambda));
    if (task.lambda > point->lambda ||
        !(task.start == PD_FROM_NEIGHBOUR || settled || has_everything || point->trial_is_final)) {
        task.goal = fmax(task.goal, goal_shrink * (point->attempted ? fmin(1, point->gap) : 1));
        if (task.goal > tol) task.residual_goal = INFINITY;
        if (is_deep(track) && !pd_is_near(point->lambda, it->task.lambda))
            task.goal = fmin(task.goal, deep_goal);
    }
    return task;
}
