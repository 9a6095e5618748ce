#include "methods/dal/schedule.h"

#include "base/vector.h"

/* Newton steps allowed in one subproblem. */
enum { PAPER_STEPS = 500, TUNED_STEPS = 50 };

double pd_unit_eta(const PdIterate *it) {
    const PdFit *fit = it->fit;
    const PdLoss *loss = fit->session->model.loss;
    double curvature = 1;
    if (!loss->constant_curvature) {
        loss->row_scale(&fit->rows, it->alpha, it->row_work);
        curvature = pd_fmax(pd_dot(fit->rows.m, it->row_work, it->row_work) / fit->weight, 1e-30);
        pd_broadcast(fit->session->comm, &curvature, sizeof curvature);
    }
    return 1 / (curvature * it->set->mean_norm_squared);
}

/* The further lambda is below lambda_max, the longer w's way, and the larger the first step. */
static double first_eta(const PdIterate *it) {
    double depth = fmin(1e8, fmax(1, it->fit->lambda_max / it->task.lambda));
    return 0.5 * (it->fit->session->model.loss->constant_curvature ? depth : fmin(depth, 10)) *
           pd_unit_eta(it);
}

static void begin_paper(PdSubproblem *sub, PdInnerRule *rule) {
    PdIterate *it = sub->it;
    double given = it->fit->session->options->eta;
    it->eta = given > 0 ? given : first_eta(it);
    *rule = (PdInnerRule){1e-4 * sqrt(it->fit->rows.m), PAPER_STEPS, pd_search_by_backtracking};
}

static void advance_paper(PdSubproblem *sub, PdInnerRule *rule, double gap_before) {
    (void)gap_before;
    sub->it->eta *= 2;
    rule->epsilon /= 2;
}

const PdSchedule pd_paper_schedule = {begin_paper, advance_paper, false};

/* Along a path, an unchanged eta lets a factor be updated from one lambda to the next. Where there
 * is no such factor, a large eta only slows the first steps. */
static double eta_along_path(const PdIterate *it, double first) {
    bool updates_factor = it->newton->last_used == PD_WOODBURY && !it->set->own.start &&
                          it->fit->session->model.loss->constant_curvature;
    double eta = fmax(first, fmin(it->eta, first * (updates_factor ? 1e5 : 100)));
    return it->eta > eta / 3 && it->eta < 3 * eta ? it->eta : eta;
}

static void begin_tuned(PdSubproblem *sub, PdInnerRule *rule) {
    PdIterate *it = sub->it;
    double first = first_eta(it);
    /* New columns move w by about eta times their violation, which the gap measures. */
    double safe = 0.3 * first / fmax(it->gap, 1e-6);
    it->eta = it->task.follows_path ? eta_along_path(it, first) : fmax(first, fmin(safe, it->eta));
    *rule = (PdInnerRule){INFINITY, TUNED_STEPS, pd_search_boldly};
}

/* The easier the last subproblem was, the more eta grows. */
static void advance_tuned(PdSubproblem *sub, PdInnerRule *rule, double gap_before) {
    (void)rule;
    PdIterate *it = sub->it;
    bool fast = it->gap < 0.1 * gap_before;
    if (fast && pd_newton_holds_dear_factor(it->newton, &sub->system)) return;
    it->eta *= sub->steps <= 1 ? 30 : sub->steps <= 3 ? 10 : sub->steps <= 8 ? 5 : 2;
}

const PdSchedule pd_tuned_schedule = {begin_tuned, advance_tuned, true};
