#include "solvers/active_set/solver.h"

#include "base/vector.h"
#include "solvers/active_set/run.h"
#include "solvers/prediction.h"

/* Iterations that fail to lower the gap before a task is given up. */
enum { MOST_IDLE_ITERATIONS = 3 };
enum { BATCHES_BETWEEN_VOTES = 4 };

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

static void allocate_workspace(void *workspace, PdIterate *it) {
    const PdColumns *columns = &it->set->part.columns;
    *(PdActiveRun *)workspace = (PdActiveRun){
        .it = it,
        .trial = pd_trial_allocate(it),
        .w_next = pd_allocate_reals(&it->arena, columns->count),
        .z_next = pd_allocate_reals(&it->arena, pd_length(&it->fit->space)),
        .expected = pd_allocate_reals(&it->arena, columns->count),
        .origin_products = pd_allocate_reals(&it->arena, columns->count),
        .listed = pd_allocate_integers(&it->arena, columns->count),
        .waiting_room = pd_allocate_reals(
            &it->arena, it->fit->comm->size > 1
                            ? pd_min(PD_MOST_WAITING, (columns->count + 16) * columns->count)
                            : 0)};
}

static void find_rows(PdActiveRun *run) {
    if (run->gradient != PD_BY_GRAM_MATRIX) return;
    pd_iterate_catch_up(run->it);
    run->orthogonality.is_measured = false;
    run->gradient = PD_AT_RESIDUAL;
}

/* With a quadratic loss and a factor, one iteration goes the whole way from any start. */
static bool wants_prediction(const PdIterate *it) {
    return !pd_is_quadratic(it) || !it->solver->keeps_gram;
}
static pardal_code predict(PdActiveRun *run) {
    PdIterate *it = run->it;
    if (run->version != it->version) run->gradient = PD_AT_RESIDUAL, pd_note_origin(run);
    run->version = it->version;
    run->best_gap = INFINITY, run->idle_iterations = 0, run->certified_at = -1;
    run->needs_new_curvature = run->orthogonality.is_measured = false;
    if (it->active_set->candidates.lacks_gram == it->solver->keeps_gram) {
        pd_active_set_free(it->active_set);
        it->active_set->candidates.lacks_gram = !it->solver->keeps_gram;
    }
    if (!pd_needs_no_rows(it) || !pd_trusts_estimate(it)) find_rows(run);
    run->stage =
        wants_prediction(it) && pd_propose_prediction(it, &run->trial) ? PD_PREDICTED : PD_STARTING;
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
    if (wants_prediction(it) || !pd_predict_products(it, run->expected))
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

static void take_gram_rows(PdActiveRun *run, const PdGramBatch *batch) {
    PdCandidates *candidates = &run->it->active_set->candidates;
    PdGramMatrix gram = pd_gram_of(candidates, run->it->fit, run->it->set);
    pd_gram_take_batch(&gram, batch);
    candidates->known = batch->end;
}

/* The fits share the scratch, so a batch that waits for the others' message must leave it. */
static pardal_code begin_gram_rows(PdActiveRun *run) {
    const PdIterate *it = run->it;
    const PdSpace *space = &it->fit->space;
    PdGramMatrix gram = pd_gram_of(&it->active_set->candidates, it->fit, it->set);
    for (int turn = 1; lacks_gram_rows(run); turn++) {
        if (turn % BATCHES_BETWEEN_VOTES == 0 && pd_must_stop(it->stop)) break;
        PdGramBatch batch = pd_gram_batch(&it->active_set->scratch->products, &gram,
                                          it->active_set->candidates.known);
        int64_t length = pd_batch_length(&batch);
        if (space->parts->size > 1 && batch.end == gram.count && length <= PD_MOST_WAITING) {
            pd_copy(length, batch.products, run->waiting_room);
            run->waiting = batch, run->waiting.products = run->waiting_room;
            pd_sum_later(space, run->waiting_room, length);
            break;
        }
        pd_sum(space->parts, batch.products, length);
        take_gram_rows(run, &batch);
    }
    return PARDAL_OK;
}

static pardal_code finish_gram_rows(PdActiveRun *run) {
    if (run->waiting.end > 0) take_gram_rows(run, &run->waiting);
    run->waiting.end = 0;
    return PARDAL_OK;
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
    pardal_code code =
        in_step(batch, (Phase *const[]){pd_follow_set, pd_heed_failure, pd_choose_candidates,
                                        pd_heed_failure, pd_add_candidates, begin_gram_rows,
                                        finish_gram_rows, NULL});
    bool announces = false;
    for (int k = 0; k < batch.count && !code && !stop->agreed; k++) {
        announces |=
            pd_leaves_ranks_out(&batch.at[k]->active_set->candidates, batch.at[k]->fit->comm);
        code = pd_solve_on_candidates(run_of(batch, k));
    }
    if (announces) pd_finish_with_vote(&batch.at[0]->fit->space, stop);
    return code ? code
                : in_step(batch, (Phase *const[]){pd_propose_solution, pd_move, pd_choose_dual,
                                                  pd_check_dual, conclude, NULL});
}

static pardal_code finish(PdActiveRun *run) {
    PdIterate *it = run->it;
    bool is_cut_short = it->stop->agreed || it->outcome.iterations >= it->task.most_iterations;
    if (!pd_trusts_estimate(it) || !(pd_meets_goal(it) || is_cut_short)) {
        certify(run);
        it->outcome.stalled = !pd_meets_goal(it) && !is_cut_short;
        it->active_set->failures += it->outcome.stalled && run->best_gap > it->task.goal;
    } else if (run->gradient != PD_BY_GRAM_MATRIX) {
        if (pd_is_found_orthogonal(it->fit, &run->orthogonality))
            pd_copy(pd_length(&it->fit->space), it->alpha, it->dual);
        else
            pd_iterate_take_dual(it, true);
    } else {
        it->outcome.lacks_rows = true;
        if (it->set->is_tall && !it->stop->agreed) pd_bound_by_gram_matrix(run);
    }
    return PARDAL_OK;
}

static pardal_code solve(PdIterate *const *iterates, int count) {
    Batch batch = {iterates, count};
    PdStop *stop = iterates[0]->stop;
    pardal_code code = PARDAL_OK;
    for (int k = 0; k < count && !code; k++)
        code = pd_iterate_reserve(iterates[k], sizeof(PdActiveRun), allocate_workspace);
    if (!code) code = in_step(batch, (Phase *const[]){predict, find_gradient, assess_start, NULL});
    while (!code && !stop->agreed) {
        int running = 0;
        for (int k = 0; k < count; k++) running += goes_on(run_of(batch, k));
        if (running == 0) break;
        code = iterate(batch, stop);
    }
    return code ? code : in_step(batch, (Phase *const[]){finish, NULL});
}

const PdSolver pd_active_set = {"active-set", .by_rows = true, .keeps_gram = true, .solve = solve};
const PdSolver pd_gram_free_active_set = {"active-set", .by_rows = true, .solve = solve};

/* Candidates are a little more than the support, and their room has on average grown part of its
 * last step. */
double pd_active_set_bytes(double support, int ranks, int fits) {
    static const double room_per_nonzero = 1.25;
    return pd_candidates_bytes(support, room_per_nonzero * support + PD_FEWEST_JOINING, ranks,
                               fits);
}

double pd_candidates_bytes(double support, double capacity, int ranks, int fits) {
    double gram = sizeof(double) * capacity * capacity, scratch = pd_gram_batch_bytes(capacity);
    if (!pd_spreads_candidates((int64_t)capacity, ranks, fits))
        return (ceil((double)fits / ranks) * (gram + pd_factor_bytes(support, capacity)) +
                scratch) /
               fits;
    int team = ranks / fits;
    double own = capacity / team;
    return (gram / team + pd_inverse_bytes(capacity, own) + scratch +
            pd_spread_pivoting_bytes(capacity, own)) /
           fits;
}

void pd_active_set_free(PdActiveSet *self) {
    pd_candidates_free(&self->candidates);
    pd_pivoting_free(&self->pivoting);
    pd_arena_free(&self->inverse.arena);
    self->inverse = (PdInverseFactor){0};
}

void pd_active_scratch_free(PdActiveScratch *self) {
    pd_spread_pivoting_free(&self->spread);
    for (int k = 0; k < PD_MOST_CUTS && self->cuts[k].count; k++) pd_comm_close(&self->cuts[k].own);
    pd_arena_free(&self->products.arena);
    pd_arena_free(&self->arena);
    *self = (PdActiveScratch){0};
}
