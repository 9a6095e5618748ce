/* Searches along a Newton direction. With e = A' d known, a trial point never touches A. */
#include <float.h>

#include "base/vector.h"
#include "methods/dal/subproblem.h"

/* g(alpha + t d) - g(alpha) and its derivatives. They are summed as differences from t = 0,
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

static void add_penalty_terms(PdSubproblem *sub, double figures[FIGURE_COUNT]) {
    const PdIterate *it = sub->it;
    const PdShare *own = &it->set->own;
    const double *trial = sub->trial, *next = sub->next, *e = sub->e;
    double step = it->eta * it->task.lambda, value = 0, slope = 0, curvature = 0;
    it->fit->session->model.penalty->jacobian(&own->blocks, step, trial, sub->isotropic,
                                              sub->radial);
    int64_t j = own->start ? 0 : own->blocks.count;
#pragma omp simd reduction(+ : value, slope, curvature)
    for (int64_t k = 0; k < j; k++) {
        value += (1 + step * own->l2[k]) * (trial[k] - next[k]) * (trial[k] + next[k]);
        slope += (trial[k] - next[k]) * e[k];
        curvature += sub->isotropic[k] * e[k] * e[k];
    }
    for (int64_t g = j; j < own->columns.count; g++) {
        bool intercept = g == own->blocks.count;
        double along = 0;
        for (int64_t end = intercept ? j + 1 : own->start[g + 1]; j < end; j++) {
            value += (intercept ? 1 : 1 + step * own->l2[g]) * (trial[j] - next[j]) *
                     (trial[j] + next[j]);
            slope += (trial[j] - next[j]) * e[j];
            curvature += (intercept ? 1 : sub->isotropic[g]) * e[j] * e[j];
            along += trial[j] * e[j];
        }
        if (!intercept) curvature += sub->radial[g] * along * along;
    }
    int64_t entering = 0;
    for (int64_t k = 0; k < own->columns.count; k++) entering += trial[k] != 0 && next[k] == 0;
    figures[ENTERING] = (double)entering;
    figures[VALUE] += value / (2 * it->eta);
    figures[SLOPE] += slope;
    figures[CURVATURE] += it->eta * curvature;
}

static void add_loss_terms(PdSubproblem *sub, double t, double figures[FIGURE_COUNT]) {
    const PdFit *fit = sub->it->fit;
    const PdLoss *loss = fit->session->model.loss;
    const double *d = sub->d, *alpha = sub->it->alpha;
    int m = fit->rows.m;
    double curvature = 0, *r = sub->it->row_work;
    if (loss->constant_curvature) {
        for (int i = 0; i < m; i++) r[i] = sub->row_scale[i] > 0 ? d[i] / sub->row_scale[i] : 0;
        curvature = pd_dot(m, r, r);
        figures[VALUE] += t * (0.5 * t * curvature - pd_dot(m, sub->z_alpha, d));
        figures[SLOPE] += t * curvature;
    } else {
        for (int i = 0; i < m; i++) sub->trial_alpha[i] = alpha[i] + t * d[i];
        loss->predictor(&fit->rows, sub->trial_alpha, sub->trial_z);
        loss->row_scale(&fit->rows, sub->trial_alpha, r);
        for (int i = 0; i < m; i++) {
            figures[SLOPE] += (sub->z_alpha[i] - sub->trial_z[i]) * d[i];
            if (r[i] > 0) curvature += d[i] / r[i] * (d[i] / r[i]);
        }
        double before = loss->dual_value(&fit->rows, alpha);
        figures[VALUE] += before - loss->dual_value(&fit->rows, sub->trial_alpha);
        figures[NOISE] = 64 * DBL_EPSILON * fabs(before);
    }
    figures[CURVATURE] += curvature;
    figures[FIRST_SLOPE] = pd_dot(m, sub->gradient, d);
    figures[SLOPE] += figures[FIRST_SLOPE];
    figures[NOISE] += 16 * t * sub->rounding_level * sqrt(curvature) +
                      sub->rounding_level * sub->rounding_level /
                          (DBL_EPSILON * sub->it->eta * sub->it->set->mean_norm_squared);
}

static void try_step(PdSubproblem *sub, double t, double figures[FIGURE_COUNT]) {
    const PdIterate *it = sub->it;
    PdComm *comm = it->fit->session->comm;
    for (int64_t j = 0; j < it->set->own.columns.count; j++)
        sub->trial_offset[j] = sub->offset[j] + t * it->eta * sub->e[j];
    pd_working_set_prox(it->set, it->eta * it->task.lambda, sub->base, sub->trial_offset,
                        sub->trial);
    pd_zero(FIGURE_COUNT, figures);
    add_penalty_terms(sub, figures);
    if (comm->rank == 0) add_loss_terms(sub, t, figures);
    pd_sum(comm, figures, FIGURE_COUNT);
}

/* Newton's method on the slope, which rises with t, kept inside a bracket. */
static double search_exactly(PdSubproblem *sub, double longest, double at[FIGURE_COUNT]) {
    double t = fmin(1, longest), furthest = fmin(furthest_step, longest), low = 0, high = INFINITY;
    for (int trials = 0; trials < MOST_EXACT_TRIALS; trials++) {
        if (trials > 0) try_step(sub, t, at);
        if (!(at[FIRST_SLOPE] < 0)) return 0;
        bool lower = at[SLOPE] <= 0 || at[VALUE] <= at[NOISE];
        if (lower && fabs(at[SLOPE]) <= -flat_enough * at[FIRST_SLOPE]) return t;
        if (at[SLOPE] < 0 && t >= furthest) return t;
        *(at[SLOPE] < 0 ? &low : &high) = t;
        t = fmin(t - at[SLOPE] / at[CURVATURE], furthest);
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
    return sub->climbs == 0 && at[SLOPE] < -30 * at[FIRST_SLOPE];
}

double pd_search_boldly(PdSubproblem *sub, double longest) {
    double t = fmin(1, longest), at[FIGURE_COUNT];
    try_step(sub, t, at);
    if (at[FIRST_SLOPE] < 0 && at[SLOPE] > 0 && may_overshoot(sub, at))
        sub->climbs += at[SLOPE] > -at[FIRST_SLOPE];
    else
        t = search_exactly(sub, longest, at);
    sub->above_lowest = fmax(0, sub->above_lowest + at[VALUE]);
    bool lost = sub->uphill_steps >= MOST_UPHILL_STEPS + 2;
    sub->uphill_steps = sub->above_lowest > 0 || lost ? sub->uphill_steps + 1 : 0;
    return t;
}

double pd_search_by_backtracking(PdSubproblem *sub, double longest) {
    double t = fmin(1, longest), at[FIGURE_COUNT];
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

double pd_take_full_step(PdSubproblem *sub, double longest) {
    double t = fmin(1, longest), at[FIGURE_COUNT];
    try_step(sub, t, at);
    return t;
}
