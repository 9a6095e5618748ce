#include "solvers/active_set/solver.h"

#include "base/vector.h"
#include "solvers/active_set/run.h"
#include "solvers/prediction.h"

/* Iterations that fail to lower the gap before a task is given up. */
enum { MOST_IDLE_ITERATIONS = 3 };

typedef struct {
    PdIterate *const *at;
    int count;
} Batch;

typedef pardal_code Phase(PdActiveRun *run);

static PdActiveRun *run_of(Batch batch, int k) {
    return batch.at[k]->workspace;
}

/* Takes the fits through these phases together, up to a NULL. */
static pardal_code in_step(Batch batch, Phase *const *phases) {
    pardal_code code = PARDAL_OK;
    for (; *phases && !code; phases++) {
        for (int k = 0; k < batch.count && !code; k++) code = (*phases)(run_of(batch, k));
        pd_finish_sums(&batch.at[0]->fit->space);
    }
    return code;
}

static void take_workspace(void *workspace, PdIterate *it) {
    const PdColumns *columns = &it->set->part.columns;
    *(PdActiveRun *)workspace =
        (PdActiveRun){.it = it,
                      .trial = pd_trial_take(it),
                      .w_next = pd_take_reals(&it->arena, columns->count),
                      .z_next = pd_take_reals(&it->arena, pd_length(&it->fit->space)),
                      .expected = pd_take_reals(&it->arena, columns->count),
                      .listed = pd_take_integers(&it->arena, columns->count),
                      .near = pd_columns_take(&it->arena, columns->engine, columns->count)};
}

static void find_rows(PdActiveRun *run) {
    if (run->gradient != PD_BY_GRAM_MATRIX) return;
    pd_iterate_catch_up(run->it);
    run->gradient = PD_AT_RESIDUAL;
}

/* With a quadratic loss, one iteration goes the whole way from any start, so none is predicted. */
static pardal_code predict(PdActiveRun *run) {
    PdIterate *it = run->it;
    if (run->version != it->version) run->gradient = PD_AT_RESIDUAL;
    run->version = it->version;
    run->best_gap = INFINITY, run->idle_iterations = 0, run->certified_at = -1;
    run->needs_new_curvature = false;
    if (!pd_needs_no_rows(it) || !pd_trusts_estimate(it)) find_rows(run);
    run->stage =
        !pd_is_quadratic(it) && pd_propose_prediction(it, &run->trial) ? PD_PREDICTED : PD_STARTING;
    return PARDAL_OK;
}

static pardal_code find_gradient(PdActiveRun *run) {
    if (run->stage == PD_PREDICTED && pd_take_prediction(run->it, &run->trial))
        run->gradient = PD_AT_OTHER_POINT;
    if (run->gradient != PD_AT_OTHER_POINT) return PARDAL_OK;
    pd_iterate_take_gradient_later(run->it);
    run->gradient = PD_AT_RESIDUAL;
    return PARDAL_OK;
}

static pardal_code assess_start(PdActiveRun *run) {
    PdIterate *it = run->it;
    if (!(pd_is_quadratic(it) && pd_predict_products(it, run->expected)))
        pd_copy(it->set->part.columns.count, it->At_alpha, run->expected);
    pd_iterate_estimate_at_residual(it);
    run->stage = PD_ASSESSED;
    return PARDAL_OK;
}

static void certify(PdActiveRun *run) {
    if (run->certified_at == run->it->outcome.iterations) return;
    find_rows(run);
    pd_iterate_certify(run->it, true);
    run->certified_at = run->it->outcome.iterations;
}

static bool goes_on(PdActiveRun *run) {
    PdIterate *it = run->it;
    if (run->stage != PD_ASSESSED) return false;
    if (pd_meets_goal(it) && !pd_trusts_estimate(it)) certify(run);
    bool does = !pd_meets_goal(it) && run->idle_iterations < MOST_IDLE_ITERATIONS &&
                pd_iterate_may_go_on(it);
    run->stage = does ? PD_STARTING : PD_DONE;
    run->objective_before = pd_iterate_objective(it), run->gap_before = it->gap;
    return does;
}

static bool lacks_gram_rows(const PdActiveRun *run) {
    const PdCandidates *candidates = &run->it->active_set->candidates;
    return run->stage == PD_CHOSEN && candidates->known < candidates->count;
}

static pardal_code begin_gram_rows(PdActiveRun *run) {
    PdCandidates *candidates = &run->it->active_set->candidates;
    PdGramMatrix gram = pd_gram_of(candidates, run->it->fit, run->it->set);
    if (lacks_gram_rows(run)) pd_gram_rows_begin(&candidates->products, &gram, candidates->known);
    return PARDAL_OK;
}

static pardal_code finish_gram_rows(PdActiveRun *run) {
    PdCandidates *candidates = &run->it->active_set->candidates;
    PdGramMatrix gram = pd_gram_of(candidates, run->it->fit, run->it->set);
    if (lacks_gram_rows(run)) candidates->known = pd_gram_rows_finish(&candidates->products, &gram);
    return PARDAL_OK;
}

static void complete_gram_matrices(Batch batch, PdStop *stop) {
    for (int k = 0, turns = 0; k < batch.count && !stop->agreed; k++)
        while (lacks_gram_rows(run_of(batch, k)) && !(turns++ > 0 && pd_must_stop(stop)))
            in_step(batch, (Phase *const[]){begin_gram_rows, finish_gram_rows, NULL});
}

static pardal_code conclude(PdActiveRun *run) {
    PdIterate *it = run->it;
    if (run->stage == PD_AWAITS_GRADIENT)
        pd_iterate_estimate_at_residual(it), run->stage = PD_ASSESSED;
    if (run->stage != PD_ASSESSED) return PARDAL_OK;
    if (it->outcome.iterations > 0) pd_regret_iteration(it);
    it->eta = it->active_set->eta;
    pd_iterate_count(it);
    bool progress =
        pd_is_progress(it->gap, run->best_gap, pd_iterate_objective(it), run->objective_before);
    run->idle_iterations = progress ? 0 : run->idle_iterations + 1;
    run->needs_new_curvature |= !pd_is_quadratic(it) && !progress && it->gap > run->gap_before / 2;
    run->best_gap = fmin(run->best_gap, it->gap);
    pd_copy(it->set->part.columns.count, it->At_alpha, run->expected);
    return PARDAL_OK;
}

static pardal_code iterate(Batch batch, PdStop *stop) {
    pardal_code code = in_step(batch, (Phase *const[]){pd_choose_candidates, NULL});
    if (!code) complete_gram_matrices(batch, stop);
    if (code || stop->agreed) return code;
    return in_step(batch, (Phase *const[]){pd_solve_on_candidates, pd_propose_solution, pd_move,
                                           pd_choose_dual, pd_check_dual, conclude, NULL});
}

static pardal_code finish(PdActiveRun *run) {
    PdIterate *it = run->it;
    bool is_cut_short = it->stop->agreed || it->outcome.iterations >= it->task.most_iterations;
    if (!pd_trusts_estimate(it) || !(pd_meets_goal(it) || is_cut_short)) {
        certify(run);
        it->outcome.stalled = !pd_meets_goal(it) && !is_cut_short;
        it->active_set->failures += it->outcome.stalled && run->best_gap > it->task.goal;
    } else if (run->gradient != PD_BY_GRAM_MATRIX) {
        pd_iterate_take_dual(it, true);
    } else {
        it->outcome.lacks_rows = true;
        if (it->set->is_tall && !it->stop->agreed) return pd_bound_by_gram_matrix(run);
    }
    return PARDAL_OK;
}

static pardal_code solve(PdIterate *const *iterates, int count) {
    Batch batch = {iterates, count};
    PdStop *stop = iterates[0]->stop;
    pardal_code code = PARDAL_OK;
    for (int k = 0; k < count && !code; k++)
        code = pd_iterate_reserve(iterates[k], sizeof(PdActiveRun), take_workspace);
    if (!code) code = in_step(batch, (Phase *const[]){predict, find_gradient, assess_start, NULL});
    while (!code && !stop->agreed) {
        int running = 0;
        for (int k = 0; k < count; k++) running += goes_on(run_of(batch, k));
        if (running == 0 || pd_must_stop(stop)) break;
        code = iterate(batch, stop);
    }
    return code ? code : in_step(batch, (Phase *const[]){finish, NULL});
}

const PdSolver pd_active_set = {"active-set", true, false, solve};

/* The Gram matrix, its factor and their room to grow are dealt among the ranks. Each also has a
 * batch of products with all of the candidates. */
double pd_active_set_bytes(double support, int ranks) {
    double candidates = support + PD_FEWEST_JOINING;
    return candidates * (3 * sizeof(double) * candidates / ranks + 4000);
}

void pd_active_set_free(PdActiveSet *self) {
    pd_candidates_free(&self->candidates);
    pd_pivoting_free(&self->pivoting);
}
