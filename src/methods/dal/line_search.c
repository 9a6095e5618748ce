/* Searches along a Newton direction. With A' y known, a trial point never touches A. */
#include <float.h>

#include "base/vector.h"
#include "methods/dal/subproblem.h"

/* g(alpha + t y) - g(alpha) and its derivatives. They are summed as differences from t = 0,
 * which keeps their digits near the optimum. */
enum { VALUE, SLOPE, CURVATURE, FIRST_SLOPE, NOISE, ENTERING, FIGURE_COUNT };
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

static void add_penalty_terms(PdSubproblem *sub, double figures[FIGURE_COUNT]) {
    const PdIterate *it = sub->it;
    const PdSetPart *part = &it->set->part;
    const double *trial = sub->w_trial, *next = sub->w_next, *At_y = sub->At_y;
    double step = it->eta * it->task.lambda, value = 0, slope = 0, curvature = 0;
    it->fit->model->penalty->jacobian(&part->blocks, step, trial, sub->isotropic, sub->radial);
    int64_t j = part->start ? 0 : part->blocks.count;
#pragma omp simd reduction(+ : value, slope, curvature)
    for (int64_t k = 0; k < j; k++) {
        value += (1 + step * part->l2[k]) * (trial[k] - next[k]) * (trial[k] + next[k]);
        slope += (trial[k] - next[k]) * At_y[k];
        curvature += sub->isotropic[k] * At_y[k] * At_y[k];
    }
    for (int64_t g = j; j < part->columns.count; g++) {
        bool is_free = g >= part->blocks.count;
        double along = 0;
        for (int64_t end = is_free ? j + 1 : part->start[g + 1]; j < end; j++) {
            value += (is_free ? 1 : 1 + step * part->l2[g]) * (trial[j] - next[j]) *
                     (trial[j] + next[j]);
            slope += (trial[j] - next[j]) * At_y[j];
            curvature += (is_free ? 1 : sub->isotropic[g]) * At_y[j] * At_y[j];
            along += trial[j] * At_y[j];
        }
        if (!is_free) curvature += sub->radial[g] * along * along;
    }
    int64_t entering = 0;
    for (int64_t k = 0; k < part->columns.count; k++) entering += trial[k] != 0 && next[k] == 0;
    figures[ENTERING] = (double)entering;
    figures[VALUE] += value / (2 * it->eta);
    figures[SLOPE] += slope;
    figures[CURVATURE] += it->eta * curvature;
}

static void add_loss_terms(PdSubproblem *sub, double t, double figures[FIGURE_COUNT]) {
    const double *y = sub->y;
    int m = sub->it->fit->rows.m;
    double *r = sub->it->row_work;
    for (int i = 0; i < m; i++) r[i] = sub->row_scale[i] > 0 ? y[i] / sub->row_scale[i] : 0;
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

static void try_step(PdSubproblem *sub, double t, double figures[FIGURE_COUNT]) {
    const PdIterate *it = sub->it;
    PdComm *comm = it->fit->comm;
    for (int64_t j = 0; j < it->set->part.columns.count; j++)
        sub->trial_offset[j] = sub->offset[j] + t * it->eta * sub->At_y[j];
    pd_set_prox(it->set, it->fit->model->penalty, it->eta * it->task.lambda, sub->base,
                sub->trial_offset, sub->w_trial);
    pd_zero(FIGURE_COUNT, figures);
    add_penalty_terms(sub, figures);
    if (comm->rank == 0) add_loss_terms(sub, t, figures);
    pd_sum(comm, figures, FIGURE_COUNT);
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
    double room = sub->it->fit->rows.m - (double)sub->system.total;
    if (sub->uphill_steps >= MOST_UPHILL_STEPS || at[ENTERING] > 2 * (room + 1)) return false;
    if (sub->it->task.follows_path) return sub->climbs < MOST_CLIMBS_ON_PATH;
    return sub->climbs == 0 && at[SLOPE] < -steepest_climb * at[FIRST_SLOPE];
}

double pd_search_boldly(PdSubproblem *sub) {
    double t = 1, at[FIGURE_COUNT];
    try_step(sub, t, at);
    if (at[FIRST_SLOPE] < 0 && at[SLOPE] > 0 && may_overshoot(sub, at))
        sub->climbs += at[SLOPE] > -at[FIRST_SLOPE];
    else
        t = search_exactly(sub, at);
    sub->above_lowest = fmax(0, sub->above_lowest + at[VALUE]);
    bool lost = sub->uphill_steps >= MOST_UPHILL_STEPS + 2;
    sub->uphill_steps = sub->above_lowest > 0 || lost ? sub->uphill_steps + 1 : 0;
    return t;
}

double pd_search_by_backtracking(PdSubproblem *sub) {
    double t = 1, at[FIGURE_COUNT];
    for (int trials = 0; trials < MOST_HALVINGS; trials++) {
        try_step(sub, t, at);
        if (!(at[FIRST_SLOPE] < 0)) return 0;
        if (at[VALUE] <= sufficient_decrease * t * at[FIRST_SLOPE] || at[SLOPE] <= 0) return t;
        /* The decrease is lost in rounding, but the slope can still tell. */
        if (at[VALUE] <= at[NOISE] && at[SLOPE] <= -0.5 * at[FIRST_SLOPE]) return t;
        t /= 2;
    }
    return 0;
}

double pd_take_full_step(PdSubproblem *sub) {
    double at[FIGURE_COUNT];
    try_step(sub, 1, at);
    return 1;
}
