#include "solvers/dual_newton/schedule.h"

#include "base/vector.h"

/* Newton steps allowed in one subproblem. */
enum { PAPER_STEPS = 500, TUNED_STEPS = 50 };

/* Keeps eta finite when every row is saturated. */
static const double least_curvature = 1e-30;

/* The first eta is this many unit etas times lambda_max / lambda, */
static const double first_share = 0.5;
/* which counts up to here; less where a long first step would leave the loss's quadratic model. */
static const double deepest = 1e8, deepest_if_not_quadratic = 10;
/* Along a path eta keeps up to this many times its first value: much where a factor is updated. */
static const double kept_with_factor = 1e5, kept_without = 50;
/* A factor is worth more than a change of eta by less than this. */
static const double negligible_change = 3;
/* After new columns join, eta is this many first etas over the gap, which counts down to here. */
static const double safe_share = 0.3, least_gap = 1e-6;
/* While each iteration leaves under this share of the gap, a larger eta is not worth a factor. */
static const double fast_rate = 0.1;
/* How eta grows after a subproblem of at most so many Newton steps. */
static const struct {
    int steps;
    double growth;
} growths[] = {{1, 30}, {3, 10}, {8, 5}, {INT32_MAX, 2}};

/* The paper's first epsilon, over the square root of m. It halves epsilon and doubles eta. */
static const double paper_epsilon = 1e-4;

double pd_unit_eta(const PdIterate *it) {
    const PdFit *fit = it->fit;
    const PdLoss *loss = fit->model->loss;
    double curvature = 1;
    if (!loss->is_quadratic) {
        loss->curvature(&fit->rows, it->residual, it->row_work);
        curvature = pd_sum_of(pd_length(&fit->space), it->row_work);
        pd_row_sums(&fit->space, &curvature, 1);
        curvature = pd_fmax(curvature / fit->weights.total, least_curvature);
    }
    return 1 / (curvature * it->set->mean_norm_squared);
}

/* The further lambda is below lambda_max, the longer w's way, and the larger the first step. */
static double first_eta(const PdIterate *it) {
    double depth = fmin(deepest, fmax(1, it->fit->lambda_max / it->task.lambda));
    return first_share * (pd_is_quadratic(it) ? depth : fmin(depth, deepest_if_not_quadratic)) *
           pd_unit_eta(it);
}

static void begin_paper(PdSubproblem *sub, PdInnerRule *rule) {
    PdIterate *it = sub->it;
    double given = it->settings->first_eta;
    it->eta = given > 0 ? given : first_eta(it);
    *rule = (PdInnerRule){paper_epsilon * sqrt(it->fit->space.m), PAPER_STEPS,
                          pd_search_by_backtracking};
}

static void advance_paper(PdSubproblem *sub, PdInnerRule *rule, double gap_before) {
    (void)gap_before;
    sub->it->eta *= 2;
    rule->epsilon /= 2;
}

const PdSchedule pd_paper_schedule = {.begin = begin_paper, .advance = advance_paper};

/* Along a path, an unchanged eta lets a factor be updated from one lambda to the next. Where there
 * is no such factor, a large eta only slows the first steps. */
static double eta_along_path(const PdIterate *it, double first) {
    bool updates_factor =
        it->newton->last_used == PD_WOODBURY && !it->set->part.start && pd_is_quadratic(it);
    double eta =
        fmax(first, fmin(it->eta, first * (updates_factor ? kept_with_factor : kept_without)));
    return it->eta > eta / negligible_change && it->eta < negligible_change * eta ? it->eta : eta;
}

static void begin_tuned(PdSubproblem *sub, PdInnerRule *rule) {
    PdIterate *it = sub->it;
    double first = first_eta(it);
    /* New columns move w by about eta times their violation, which the gap measures. */
    double safe = safe_share * first / fmax(it->gap, least_gap);
    it->eta = it->task.start == PD_FROM_NEIGHBOUR ? eta_along_path(it, first)
                                                  : fmax(first, fmin(safe, it->eta));
    *rule = (PdInnerRule){INFINITY, TUNED_STEPS, pd_search_non_monotone};
}

/* The easier the last subproblem was, the more eta grows. */
static void advance_tuned(PdSubproblem *sub, PdInnerRule *rule, double gap_before) {
    (void)rule;
    PdIterate *it = sub->it;
    bool fast = it->gap < fast_rate * gap_before;
    if (fast && pd_newton_holds_costly_factor(it->newton, &sub->system)) return;
    int k = 0;
    while (sub->steps > growths[k].steps) k++;
    it->eta *= growths[k].growth;
}

const PdSchedule pd_tuned_schedule = {.begin = begin_tuned,
                                      .advance = advance_tuned,
                                      .dual_is_alpha = true,
                                      .settles_residual = true,
                                      .predicts = true};
