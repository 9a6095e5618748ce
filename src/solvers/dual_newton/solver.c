/* The dual augmented Lagrangian method of Tomioka and Sugiyama (2009), whose subproblems a
 * semismooth Newton method solves. Columns stay whole on their ranks, and all ranks hold alpha. */
#include "solvers/dual_newton/solver.h"

#include "base/vector.h"
#include "solvers/dual_newton/schedule.h"
#include "solvers/dual_newton/spectral_steps.h"
#include "solvers/prediction.h"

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
/* Over what the residual can bear. Earlier iterations leave up to 1, and the last may add as much.
 */
static const double most_drift = 2;

/* Spectral steps leave a last answer at so many times its goal, and DAL goes on from so many unit
 * etas. */
static const double spectral_slack = 10, eta_after_spectral = 100;
/* On a set of fewer entries, a Newton step costs little more than its messages. */
static const double least_for_spectral = 5e4;

typedef struct {
    PdSubproblem sub;
    PdTrial trial;
    const PdSchedule *schedule;
    PdInnerRule rule;
    /* w = eta ST(q) multiplies rounding by eta, so eta has a ceiling, which failures lower. */
    double ceiling, largest_eta;
    double best_gap, best_objective;
    int idle_iterations, settling_iterations;
    bool predicts;
    bool unsettled;  /* the gap is met, but not yet with the residual in place of alpha */
    int64_t version; /* of the iterate that all this was found for */
} Dal;

static void certify(Dal *dal) {
    pd_make_exact(&dal->sub);
    pd_iterate_certify(dal->sub.it, dal->schedule->dual_is_alpha);
}

/* A last answer should also pass a check that uses its residual in place of alpha. */
static pardal_code settle_residual(Dal *dal, PdInnerOutcome *outcome) {
    PdSubproblem *sub = &dal->sub;
    PdIterate *it = sub->it;
    double wanted = it->task.residual_goal * sub->dual_norm;
    if (!pd_is_final(&it->task) || !pd_meets_goal(it) || sub->gradient_norm <= wanted)
        return PARDAL_OK;
    PdInnerRule rule = dal->rule;
    rule.epsilon = sub->plain_gradient_norm * wanted / sub->gradient_norm;
    pardal_code code = pd_subproblem_minimise(sub, rule, outcome);
    if (!code) pd_subproblem_estimate(sub, it);
    return code;
}

/* Unless the loss is quadratic, alpha is the residual of its model and not yet its own. Nor is it
 * that of A after a long way on rounded columns. */
static bool is_unsettled(Dal *dal, double drift) {
    const PdIterate *it = dal->sub.it;
    bool has_drifted = drift > most_drift;
    if ((pd_is_quadratic(it) && !has_drifted) || !dal->schedule->settles_residual ||
        !pd_is_final(&it->task) || !pd_meets_goal(it) ||
        dal->settling_iterations++ >= MOST_SETTLING_ITERATIONS)
        return false;
    if (has_drifted) return true;
    int64_t m = pd_length(&it->fit->space);
    for (int64_t i = 0; i < m; i++) it->row_work[i] = it->alpha[i] - it->residual[i];
    double goal = it->task.residual_goal;
    return pd_decide(it->fit->comm, pd_dot(m, it->row_work, it->row_work) >
                                        goal * goal * pd_dot(m, it->alpha, it->alpha));
}

/* The estimate has the objective there, and a quadratic loss's residual is not worth sharing. */
static void propose_next(Dal *dal) {
    const PdSubproblem *sub = &dal->sub;
    const PdFit *fit = sub->it->fit;
    PdTrial *trial = &dal->trial;
    if (!pd_is_quadratic(sub->it)) {
        pd_propose_step(sub->it, trial, sub->w_next, sub->z_next);
        return;
    }
    pd_copy(sub->it->set->part.columns.count, sub->w_next, trial->w);
    pd_copy(pd_length(&fit->space), sub->z_next, trial->z);
    fit->model->loss->residual(&fit->rows, trial->z, trial->residual);
    trial->loss = sub->estimate.loss, trial->penalty = sub->estimate.penalty;
}

/* Sets w to w_next, or as near it as lowers the objective, and finds the gap. */
static pardal_code move_w(Dal *dal, PdInnerOutcome *outcome) {
    PdSubproblem *sub = &dal->sub;
    PdIterate *it = sub->it;
    const PdSchedule *schedule = dal->schedule;
    double loss = it->loss, penalty = it->penalty;
    pd_subproblem_estimate(sub, it);
    pardal_code code = *outcome == PD_INNER_SOLVED && schedule->settles_residual
                           ? settle_residual(dal, outcome)
                           : PARDAL_OK;
    if (code) return code;
    it->loss = loss, it->penalty = penalty;
    pd_subproblem_remember_move(sub);
    propose_next(dal);
    double share =
        pd_descend(it, &dal->trial, sub->w_next, sub->z_next, *outcome == PD_INNER_SOLVED);
    if (share > 0 && share < shortest_move && *outcome == PD_INNER_SOLVED)
        *outcome = PD_INNER_TOO_HARD;
    dal->predicts = share == 1 && *outcome == PD_INNER_SOLVED && schedule->predicts;
    sub->needs_exact_steps |= share == 0;
    double drift = pd_add_drift(sub);
    if (share != 1 || drift > 1 || pd_meets_goal(it) || !schedule->dual_is_alpha) certify(dal);
    dal->unsettled = is_unsettled(dal, drift);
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
    it->outcome.stalled = dal->idle_iterations >= MOST_IDLE_ITERATIONS;
}

static void advance_schedule(Dal *dal, PdInnerOutcome outcome, double gap_before) {
    PdIterate *it = dal->sub.it;
    watch_progress(dal);
    if (pd_meets_goal(it) || outcome == PD_INNER_INTERRUPTED) return;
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
    while ((dal->unsettled || !pd_meets_goal(g->it)) && pd_iterate_continues(g->it)) {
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

        if (g->it->outcome.was_hard) break;
    }
    return PARDAL_OK;
}

static void allocate_workspace(void *workspace, PdIterate *it) {
    Dal *dal = workspace;
    pd_subproblem_allocate(&dal->sub, it);
    dal->trial = pd_trial_allocate(it);
}

/* They count as one outer iteration. Supports only grow, so one failure is enough. With a ridge
 * term, Newton steps are as cheap. */
static void start_by_spectral_steps(Dal *dal) {
    PdIterate *it = dal->sub.it;
    bool is_final = pd_is_final(&it->task);
    double goal = (is_final ? spectral_slack : 1) * it->task.goal;
    if (!it->task.may_hand_over || it->fit->model->traits.has_ridge ||
        it->newton->is_ill_conditioned || it->gap <= goal ||
        (double)it->set->total_columns * it->set->mean_cost < least_for_spectral ||
        !pd_iterate_continues(it))
        return;
    it->newton->is_ill_conditioned = !pd_take_spectral_steps(&dal->sub, goal);
    certify(dal);
    if (it->newton->is_ill_conditioned) return;
    it->eta = eta_after_spectral * pd_unit_eta(it);
    dal->unsettled = is_final;
    pd_iterate_count(it);
}

static pardal_code run(PdIterate *it, const PdSchedule *schedule) {
    pardal_code code = pd_iterate_reserve(it, sizeof(Dal), allocate_workspace);
    if (code) return code;
    Dal *dal = it->workspace;
    dal->schedule = schedule;
    dal->unsettled = false;
    bool is_new = dal->version != it->version || it->alpha_lambda != it->task.lambda;
    if (!(schedule->predicts && pd_propose_prediction(it, &dal->trial) &&
          pd_take_prediction(it, &dal->trial)))
        it->trend.lambda = 0;
    pd_predict_alpha(it);
    it->alpha_lambda = it->task.lambda;
    certify(dal);
    if (is_new) {
        start_by_spectral_steps(dal);
        schedule->begin(&dal->sub, &dal->rule);

        dal->ceiling = first_ceiling * pd_unit_eta(it);
        it->eta = fmin(it->eta, dal->ceiling);
        dal->best_gap = dal->best_objective = INFINITY;
        dal->largest_eta = dal->idle_iterations = dal->settling_iterations = 0;
        dal->predicts = dal->sub.needs_exact_steps = false;
        dal->version = it->version;
    }
    int64_t steps_before = pd_newton_steps(it->counters);
    code = figure_1(dal);
    double steps = (double)(pd_newton_steps(it->counters) - steps_before);
    it->newton->steps_per_task += (steps - it->newton->steps_per_task) / 2;
    if (!code && (!pd_meets_goal(it) || dal->sub.is_rounded) && schedule->dual_is_alpha)
        certify(dal);
    return code;
}

static pardal_code run_tuned(PdIterate *it) {
    return run(it, &pd_tuned_schedule);
}

static pardal_code run_paper(PdIterate *it) {
    return run(it, &pd_paper_schedule);
}

static pardal_code solve_tuned(PdIterate *const *batch, int count) {
    return pd_solve_each(batch, count, run_tuned);
}

static pardal_code solve_paper(PdIterate *const *batch, int count) {
    return pd_solve_each(batch, count, run_paper);
}

const PdSolver pd_dual_newton = {"dual-newton", false, true, .solve = solve_tuned};
const PdSolver pd_paper_dual_newton = {"dual-newton", false, true, .solve = solve_paper};
