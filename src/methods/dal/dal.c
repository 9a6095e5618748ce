/* The dual augmented Lagrangian method of Tomioka and Sugiyama (2009). */
#include "methods/dal/dal.h"

#include "base/vector.h"
#include "methods/dal/gram_form.h"
#include "methods/dal/schedule.h"

/* Outer iterations without progress before the method counts as stalled. */
enum { MOST_IDLE_ITERATIONS = 6 };
/* The first ceiling, in unit etas: w then keeps about four digits of a step. */
static const double first_ceiling = 1e12;
/* A subproblem that was too hard is tried again with eta this many times smaller. */
static const double retreat = 10;
/* A step that the loss cuts to less than this shows that eta has outrun its model. */
static const double shortest_move = 0.2;
/* Outer iterations that may be spent on the residual alone, once the gap is met. */
enum { MOST_SETTLING_ITERATIONS = 2 };

typedef struct {
    PdSubproblem sub;
    PdDescent descent;
    const PdSchedule *schedule;
    PdInnerRule rule;
    /* w = eta ST(q) multiplies rounding by eta, so eta has a ceiling, which failures lower. */
    double ceiling, largest_eta;
    double best_gap, best_objective;
    int idle_iterations, settling_iterations;
    bool predicts;
} Dal;

static void certify(Dal *dal) {
    pd_iterate_certify(dal->sub.it, dal->schedule->dual_is_alpha);
}

/* A last answer should also pass a check that uses its residual in place of alpha. */
static pardal_code settle_residual(Dal *dal, PdInnerOutcome *outcome) {
    PdSubproblem *sub = &dal->sub;
    PdIterate *it = sub->it;
    double wanted = it->task.residual_goal * sub->dual_norm;
    if (!it->task.final || it->gap > it->task.goal || sub->gradient_norm <= wanted)
        return PARDAL_OK;
    PdInnerRule rule = dal->rule;
    rule.epsilon = sub->plain_gradient_norm * wanted / sub->gradient_norm;
    pardal_code code = pd_subproblem_minimise(sub, rule, outcome);
    if (!code) pd_iterate_estimate(it, sub->w_next, sub->z_next);
    return code;
}

/* With a curved loss, alpha is the residual of its model and not yet its own. */
static bool is_unsettled(Dal *dal) {
    const PdIterate *it = dal->sub.it;
    if (it->fit->model->loss->constant_curvature || !dal->schedule->settles_residual ||
        !it->task.final || it->gap > it->task.goal ||
        dal->settling_iterations++ >= MOST_SETTLING_ITERATIONS)
        return false;
    int m = it->fit->rows.m;
    for (int i = 0; i < m; i++) it->row_work[i] = it->alpha[i] - it->residual[i];
    return pd_decide(it->fit->comm,
                     pd_dot(m, it->row_work, it->row_work) >
                         pow(it->task.residual_goal, 2) * pd_dot(m, it->alpha, it->alpha));
}

/* Sets w to w_next, or as near it as lowers the objective, and finds the gap. */
static pardal_code move_w(Dal *dal, PdInnerOutcome *outcome) {
    PdSubproblem *sub = &dal->sub;
    PdIterate *it = sub->it;
    const PdSchedule *schedule = dal->schedule;
    double loss = it->loss, penalty = it->penalty;
    pd_iterate_estimate(it, sub->w_next, sub->z_next);
    pardal_code code = *outcome == PD_INNER_SOLVED && schedule->settles_residual
                           ? settle_residual(dal, outcome)
                           : PARDAL_OK;
    if (code) return code;
    it->loss = loss, it->penalty = penalty;
    pd_subproblem_remember_move(sub);
    double share =
        pd_descend(it, &dal->descent, sub->w_next, sub->z_next, *outcome == PD_INNER_SOLVED);
    if (share > 0 && share < shortest_move && *outcome == PD_INNER_SOLVED)
        *outcome = PD_INNER_TOO_HARD;
    dal->predicts = share == 1 && *outcome == PD_INNER_SOLVED && schedule->predicts;
    if (share != 1 || it->gap <= it->task.goal || !schedule->dual_is_alpha) certify(dal);
    it->unsettled = is_unsettled(dal);
    pd_iterate_count(it);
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

static void advance_schedule(Dal *dal, PdInnerOutcome outcome, double gap_before) {
    PdIterate *it = dal->sub.it;
    watch_progress(dal);
    if (it->gap <= it->task.goal || outcome == PD_INNER_INTERRUPTED) return;
    if (outcome == PD_INNER_SOLVED)
        dal->schedule->advance(&dal->sub, &dal->rule, gap_before);
    else
        it->eta /= retreat;
    if (outcome == PD_INNER_BROKE_DOWN) dal->ceiling = it->eta;
    it->eta = fmin(it->eta, dal->ceiling);
}

/* Figure 1 of the paper. The formulas are the lasso's. Another model has the conjugate of its
 * loss's quadratic model for |alpha - b|^2 / 2, and its own prox for the soft threshold ST. */
static pardal_code figure_1(Dal *dal) {
    PdSubproblem *g = &dal->sub;
    while (pd_iterate_continues(g->it)) {
        double gap_before = g->it->gap;
        PdInnerOutcome outcome = PD_INNER_SOLVED;

        /* g(alpha) = |alpha - b|^2 / 2 + eta_k |ST_lambda(A' alpha + w_k / eta_k)|^2 / 2 */
        pd_subproblem_start(g, dal->predicts);
        /* alpha_k = argmin g(alpha), to |grad g(alpha_k)| <= epsilon_k */
        pardal_code code = pd_subproblem_minimise(g, dal->rule, &outcome);
        /* w_{k+1} = ST_{lambda eta_k}(w_k + eta_k A' alpha_k) */
        if (!code) code = move_w(dal, &outcome);
        if (code) return code;
        /* eta_{k+1} >= eta_k, and epsilon_{k+1} <= epsilon_k */
        advance_schedule(dal, outcome, gap_before);
    }
    return PARDAL_OK;
}

static void take_workspace(void *workspace, PdIterate *it) {
    Dal *dal = workspace;
    pd_subproblem_take(&dal->sub, it);
    dal->descent = pd_descent_take(it);
}

static pardal_code run(PdIterate *it, const PdSchedule *schedule) {
    pardal_code code = pd_iterate_reserve(it, sizeof(Dal), take_workspace);
    if (code) return code;
    Dal *dal = it->workspace;
    dal->schedule = schedule;
    bool finished = false;
    if (pd_gram_form_suits(it)) {
        code = pd_gram_form_run(it, &dal->descent, &finished);
        it->alpha_lambda = it->task.lambda;
        it->trend.lambda = 0;
    }
    if (code || finished) return code;
    if (it->rows_lag) pd_iterate_catch_up(it);
    if (!schedule->predicts || !pd_iterate_predict_w(it)) it->trend.lambda = 0;
    pd_iterate_predict_alpha(it, it->alpha_lambda);
    it->alpha_lambda = it->task.lambda;
    it->alpha_is_residual = false;
    certify(dal);
    if (it->fresh) {
        schedule->begin(&dal->sub, &dal->rule);
        dal->ceiling = first_ceiling * pd_unit_eta(it);
        it->eta = fmin(it->eta, dal->ceiling);
        dal->best_gap = dal->best_objective = INFINITY;
        dal->largest_eta = dal->idle_iterations = dal->settling_iterations = 0;
        it->fresh = dal->predicts = false;
    }
    code = figure_1(dal);
    if (!code && it->gap > it->task.goal && schedule->dual_is_alpha) certify(dal);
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
