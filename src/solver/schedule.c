#include "solver/schedule.h"

#include "base/tune.h"
#include "base/vector.h"

double pd_unit_eta(const PdIterate *it) {
    const PdFit *fit = it->fit;
    const PdLoss *loss = fit->session->model.loss;
    double curvature = 1;
    if (!loss->constant_curvature) {
        loss->row_scale(&fit->rows, it->alpha, it->row_work);
        curvature = pd_larger(pd_dot(fit->rows.m, it->row_work, it->row_work) / fit->weight, 1e-30);
        pd_broadcast(fit->session->comm, &curvature, sizeof curvature);
    }
    return 1 / (curvature * it->set->mean_norm_squared);
}

/* The further lambda is below lambda_max, the longer w's way, and the larger the first step. */
static double first_eta(const PdIterate *it) {
    double depth = fmin(1e8, fmax(1, it->fit->lambda_max / it->task.lambda));
    return T("ETA0", 0.5) *
           (it->fit->session->model.loss->constant_curvature ? depth : fmin(depth, 10)) *
           pd_unit_eta(it);
}

static void begin_paper(PdSubproblem *sub, PdInnerRule *rule) {
    PdIterate *it = sub->it;
    double given = it->fit->session->options->eta;
    it->eta = given > 0 ? given : first_eta(it);
    *rule = (PdInnerRule){1e-4 * sqrt(it->fit->rows.m), 500, pd_search_by_backtracking};
}

static void advance_paper(PdSubproblem *sub, PdInnerRule *rule, double gap_before) {
    (void)gap_before;
    sub->it->eta *= 2;
    rule->epsilon /= 2;
}

const PdSchedule pd_paper_schedule = {begin_paper, advance_paper, false};

static void begin_tuned(PdSubproblem *sub, PdInnerRule *rule) {
    PdIterate *it = sub->it;
    double first = first_eta(it);
    /* New columns move w by about eta times their violation, which the gap measures. */
    double eta = fmax(first, first * T("RESTART", 0.3) * pow(fmax(it->gap, 1e-6), -T("RPOW", 1)));
    if (it->eta == 0)
        eta = first;
    else if (it->task.follows_path)
        eta = fmax(first, fmin(it->eta, first * T("PATHETA", 5000)));
    else
        eta = fmax(first, fmin(eta, it->eta));
    double leeway = it->newton->last_used == PD_WOODBURY && it->nonzeros > T("KN", 100) ? T("KEEP2", 1000) : T("KEEP", 3);
if (it->task.follows_path && it->eta > eta / T("KEEP", 3) && it->eta < eta * leeway)
        eta = it->eta;
    it->eta = eta;
    *rule = (PdInnerRule){INFINITY, (int)T("MOST", 50), pd_search_boldly};
}

static void advance_tuned(PdSubproblem *sub, PdInnerRule *rule, double gap_before) {
    (void)rule;
    PdIterate *it = sub->it;
    double growth = sub->steps <= 1   ? T("G1", 30)
                    : sub->steps <= 3 ? T("G2", 10)
                    : sub->steps <= 8 ? T("G3", 5)
                                      : T("G4", 2);
    bool fast = it->gap < T("HOLD", 0.1) * gap_before;
    if (fast && pd_newton_holds_dear_factor(it->newton, &sub->system)) growth = 1;
    it->eta *= growth;
}

const PdSchedule pd_tuned_schedule = {begin_tuned, advance_tuned, true};
