/* Searches along a Newton direction. With A' y known, a trial point never touches A. */
#include <float.h>

#include "base/vector.h"
#include "solvers/dual_newton/subproblem.h"

/* g(alpha + t y) - g(alpha) and its derivatives. They are summed as differences from t = 0,
 * which keeps their digits near the optimum. */
enum { VALUE, SLOPE, CURVATURE, FIRST_SLOPE, NOISE, ENTERING, FIGURE_COUNT };
_Static_assert((int)FIGURE_COUNT == PD_STEP_FIGURES, "a caller has room for them");
enum {
    MOST_UPHILL_STEPS = 3,
    MOST_CLIMBS_ON_PATH = 5,
    MOST_EXACT_TRIALS = 60,
    MOST_HALVINGS = 100
};

/* The constants of Armijo's and of the strong Wolfe condition, and the longest step tried. */
static const double sufficient_decrease = 1e-4, flat_enough = 0.1, furthest_step = 4;

/* Off a path, a full step may end on a slope this many times as steep as it began on. */
static const double steepest_climb = 30;
/* A generous multiple of the rounding in the gradient. */
static const double gradient_roundings = 16;

/* The sum over groups of rank_one (v . A' y)^2. */
static double rank_one_curvature(const PdSubproblem *sub, const PdBlocks *blocks) {
    double sum = 0;
    for (int64_t g = 0; g < blocks->count && blocks->start; g++) {
        double along = 0;
        for (int64_t j = blocks->start[g]; j < blocks->start[g + 1] && sub->rank_one[g] != 0; j++)
            along += sub->diagonal[j] != 0 ? sub->w_trial[j] * sub->At_y[j] : 0;
        sum += sub->rank_one[g] * along * along;
    }
    return sum;
}

static void add_penalty_terms(PdSubproblem *sub, double figures[FIGURE_COUNT]) {
    const PdIterate *it = sub->it;
    const PdSetPart *part = &it->set->part;
    const PdPenalty *penalty = it->fit->model->penalty;
    const double *trial = sub->w_trial, *next = sub->w_next, *At_y = sub->At_y;
    double step = it->eta * it->task.lambda, slope = 0, curvature = 0, entering = 0;
    double value =
        penalty->potential_change(&part->blocks, step, sub->base, (PdProxPoint){sub->offset, next},
                                  (PdProxPoint){sub->trial_offset, trial});
    for (int64_t j = pd_columns_in_blocks(part); j < part->columns.count; j++)
        value += (trial[j] - next[j]) * (trial[j] + next[j]) / 2;
    penalty->jacobian(&part->blocks, step, trial, sub->diagonal, sub->rank_one);
#pragma omp simd reduction(+ : slope, curvature, entering)
    for (int64_t j = 0; j < part->columns.count; j++) {
        slope += (trial[j] - next[j]) * At_y[j];
        curvature += sub->diagonal[j] * At_y[j] * At_y[j];
        entering += trial[j] != 0 && next[j] == 0 ? 1 : 0;
    }
    figures[ENTERING] = entering;
    figures[VALUE] += value / it->eta;
    figures[SLOPE] += slope;
    figures[CURVATURE] += it->eta * (curvature + rank_one_curvature(sub, &part->blocks));
}

static void add_loss_terms(PdSubproblem *sub, double t, double figures[FIGURE_COUNT]) {
    const double *y = sub->y;
    int64_t m = pd_length(&sub->it->fit->space);
    double *r = sub->it->row_work;
    for (int64_t i = 0; i < m; i++) r[i] = sub->row_scale[i] > 0 ? y[i] / sub->row_scale[i] : 0;
    double curvature = pd_dot(m, r, r);
    figures[VALUE] += t * (0.5 * t * curvature - pd_dot(m, sub->z_alpha, y));
    figures[SLOPE] += t * curvature;
    figures[CURVATURE] += curvature;
    figures[FIRST_SLOPE] = pd_dot(m, sub->gradient, y);
    figures[SLOPE] += figures[FIRST_SLOPE];
    figures[NOISE] += gradient_roundings * t * sub->rounding_level * sqrt(curvature) +
                      sub->rounding_level * sub->rounding_level /
                          (DBL_EPSILON * sub->it->eta * sub->it->set->mean_norm_squared);
}

void pd_move_trial(PdSubproblem *sub, double t) {
    const PdIterate *it = sub->it;
    for (int64_t j = 0; j < it->set->part.columns.count; j++)
        sub->trial_offset[j] = sub->offset[j] + t * it->eta * sub->At_y[j];
    pd_set_prox(it->set, it->fit->model->penalty, it->eta * it->task.lambda, sub->base,
                sub->trial_offset, sub->w_trial);
}

void pd_measure_trial(PdSubproblem *sub, double t, double figures[FIGURE_COUNT]) {
    pd_zero(FIGURE_COUNT, figures);
    add_penalty_terms(sub, figures);
    if (sub->it->fit->comm->rank == 0) add_loss_terms(sub, t, figures);
}

static void try_step(PdSubproblem *sub, double t, double figures[FIGURE_COUNT]) {
    pd_move_trial(sub, t);
    pd_measure_trial(sub, t, figures);
    pd_sum(sub->it->fit->comm, figures, FIGURE_COUNT);
}

/* Newton's method on the slope, which rises with t, kept inside a bracket. */
static double search_exactly(PdSubproblem *sub, double at[FIGURE_COUNT]) {
    double t = 1, low = 0, high = INFINITY;
    for (int trials = 0; trials < MOST_EXACT_TRIALS; trials++) {
        if (trials > 0) try_step(sub, t, at);
        if (!(at[FIRST_SLOPE] < 0)) return 0;
        bool lower = at[SLOPE] <= 0 || at[VALUE] <= at[NOISE];
        if (lower && fabs(at[SLOPE]) <= -flat_enough * at[FIRST_SLOPE]) return t;
        if (at[SLOPE] < 0 && t >= furthest_step) return t;
        *(at[SLOPE] < 0 ? &low : &high) = t;
        t = fmin(t - at[SLOPE] / at[CURVATURE], furthest_step);
        if (!(t > low && t < high)) t = isinf(high) ? low : (low + high) / 2;
    }
    if (low > 0) try_step(sub, low, at);
    return low;
}

/* A few entering columns can block a descent step, though the next Newton step would deal with
 * them all at once. So a full step may go uphill, for as long as that soon leads to a new low.
 * Far from the solution such steps can zigzag; along a path they seldom do. */
static bool may_overshoot(const PdSubproblem *sub, const double at[FIGURE_COUNT]) {
    double room = (double)pd_length(&sub->it->fit->space) - (double)sub->system.total;
    if (sub->uphill_steps >= MOST_UPHILL_STEPS || at[ENTERING] > 2 * (room + 1)) return false;
    if (sub->it->task.start == PD_FROM_NEIGHBOUR) return sub->climbs < MOST_CLIMBS_ON_PATH;
    return sub->climbs == 0 && at[SLOPE] < -steepest_climb * at[FIRST_SLOPE];
}

double pd_search_non_monotone(PdSubproblem *sub, double at[FIGURE_COUNT]) {
    double t = 1;
    if (at[FIRST_SLOPE] < 0 && at[SLOPE] > 0 && may_overshoot(sub, at))
        sub->climbs += at[SLOPE] > -at[FIRST_SLOPE];
    else
        t = search_exactly(sub, at);
    sub->above_lowest = fmax(0, sub->above_lowest + at[VALUE]);
    bool lost = sub->uphill_steps >= MOST_UPHILL_STEPS + 2;
    sub->uphill_steps = sub->above_lowest > 0 || lost ? sub->uphill_steps + 1 : 0;
    return t;
}

double pd_search_by_backtracking(PdSubproblem *sub, double at[FIGURE_COUNT]) {
    double t = 1;
    for (int trials = 0; trials < MOST_HALVINGS; trials++) {
        if (trials > 0) try_step(sub, t, at);
        if (!(at[FIRST_SLOPE] < 0)) return 0;
        if (at[VALUE] <= sufficient_decrease * t * at[FIRST_SLOPE] || at[SLOPE] <= 0) return t;
        /* The decrease is lost in rounding, but the slope can still tell. */
        if (at[VALUE] <= at[NOISE] && at[SLOPE] <= -0.5 * at[FIRST_SLOPE]) return t;
        t /= 2;
    }
    return 0;
}
