/* The dual augmented Lagrangian method of Tomioka and Sugiyama (2009). */
#include "methods/dal/dal.h"

#include "base/vector.h"
#include "methods/dal/schedule.h"

enum { MOST_IDLE_ITERATIONS = 6 };

typedef struct {
    PdSubproblem sub;
    const PdSchedule *schedule;
    PdInnerRule rule;
    /* w = eta ST(q) multiplies rounding by eta, so eta has a ceiling, which failures lower. */
    double ceiling, largest_eta;
    double best_gap, best_objective;
    int idle_iterations;
    bool predicts;
} Dal;

static void certify(Dal *dal) {
    pd_iterate_certify(dal->sub.it, dal->schedule->certifies_with_alpha);
}

/* A last answer should also pass a check that uses its residual in place of alpha. */
static pardal_code settle_residual(Dal *dal, PdInnerOutcome *outcome) {
    PdSubproblem *sub = &dal->sub;
    PdIterate *it = sub->it;
    double wanted = it->task.goal * sub->dual_norm;
    if (!it->task.final || it->gap > it->task.goal || sub->gradient_norm <= wanted)
        return PARDAL_OK;
    PdInnerRule rule = dal->rule;
    rule.epsilon = sub->plain_gradient_norm * wanted / sub->gradient_norm;
    pardal_code code = pd_subproblem_minimise(sub, rule, outcome);
    if (!code) pd_iterate_estimate(it, sub->next, sub->z_next);
    return code;
}

/* w_{k+1} = ST(w_k + eta A' alpha_k), unless alpha_k was found too badly for that to help. */
static pardal_code update_w(Dal *dal, PdInnerOutcome *outcome) {
    PdSubproblem *sub = &dal->sub;
    PdIterate *it = sub->it;
    double before = pd_iterate_objective(it);
    pd_iterate_estimate(it, sub->next, sub->z_next);
    pardal_code code = *outcome == PD_INNER_SOLVED && dal->schedule->certifies_with_alpha
                           ? settle_residual(dal, outcome)
                           : PARDAL_OK;
    if (code) return code;
    bool accepted =
        pd_iterate_objective(it) <= before * (*outcome == PD_INNER_SOLVED ? 1 + 1e-9 : 1);
    if (accepted) pd_subproblem_accept(sub);
    dal->predicts = accepted && *outcome == PD_INNER_SOLVED && dal->schedule->certifies_with_alpha;
    if (!accepted || it->gap <= it->task.goal || !dal->schedule->certifies_with_alpha) certify(dal);
    return PARDAL_OK;
}

static void watch_progress(Dal *dal) {
    PdIterate *it = dal->sub.it;
    double objective = pd_iterate_objective(it);
    bool progress = pd_is_progress(it->gap, dal->best_gap, objective, dal->best_objective) ||
                    it->eta > dal->largest_eta;
    dal->best_gap = fmin(dal->best_gap, it->gap);
    dal->best_objective = fmin(dal->best_objective, objective);
    dal->largest_eta = fmax(dal->largest_eta, it->eta);
    dal->idle_iterations = progress ? 0 : dal->idle_iterations + 1;
    it->stalled = dal->idle_iterations >= MOST_IDLE_ITERATIONS;
}

static void choose_next_eta(Dal *dal, PdInnerOutcome outcome, double gap_before) {
    PdIterate *it = dal->sub.it;
    watch_progress(dal);
    if (it->gap <= it->task.goal || outcome == PD_INNER_INTERRUPTED) return;
    if (outcome == PD_INNER_SOLVED)
        dal->schedule->advance(&dal->sub, &dal->rule, gap_before);
    else
        it->eta /= 10;
    if (outcome == PD_INNER_BROKE_DOWN) dal->ceiling = it->eta;
    it->eta = fmin(it->eta, dal->ceiling);
}

/* Figure 1 of the paper. */
static pardal_code iterate(Dal *dal) {
    PdIterate *it = dal->sub.it;
    while (pd_iterate_continues(it)) {
        double gap_before = it->gap;
        PdInnerOutcome outcome = PD_INNER_SOLVED;
        pd_subproblem_start(&dal->sub, dal->predicts);
        pardal_code code = pd_subproblem_minimise(&dal->sub, dal->rule, &outcome); /* alpha_k */
        if (!code) code = update_w(dal, &outcome);                                 /* w_{k+1} */
        if (code) return code;
        pd_iterate_count(it);
        choose_next_eta(dal, outcome, gap_before);
    }
    return PARDAL_OK;
}

static void take_workspace(void *workspace, PdIterate *it) {
    pd_subproblem_take(&((Dal *)workspace)->sub, it);
}

static pardal_code run(PdIterate *it, const PdSchedule *schedule) {
    pardal_code code = pd_iterate_reserve(it, sizeof(Dal), take_workspace);
    if (code) return code;
    Dal *dal = it->workspace;
    dal->schedule = schedule;
    certify(dal);
    if (it->fresh) {
        schedule->begin(&dal->sub, &dal->rule);
        dal->ceiling = 1e12 * pd_unit_eta(it);
        it->eta = fmin(it->eta, dal->ceiling);
        dal->best_gap = dal->best_objective = INFINITY;
        dal->largest_eta = dal->idle_iterations = 0;
        it->fresh = dal->predicts = false;
    }
    code = iterate(dal);
    if (!code && it->gap > it->task.goal && schedule->certifies_with_alpha) certify(dal);
    return code;
}

static pardal_code run_tuned(PdIterate *it) {
    return run(it, &pd_tuned_schedule);
}

static pardal_code run_paper(PdIterate *it) {
    return run(it, &pd_paper_schedule);
}

const PdMethod pd_dal = {"dal", false, false, 2000, run_tuned};
const PdMethod pd_dal_paper = {"dal-paper", true, false, 2000, run_paper};
