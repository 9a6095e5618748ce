#include "solvers/block_newton/solver.h"

#include "solvers/prediction.h"

/* Iterations that fail to lower the gap before a task is given up. */
enum { MOST_IDLE_ITERATIONS = 4, MOST_HALVINGS = 30 };
/* The model's ridge, over the Gram matrix's diagonal. It rises by the first factor after a step
 * that had to be cut, to at least the second share, and falls by it after a whole one. */
static const double least_damping = 1e-11, damping_factor = 30, first_damping = 1e-7;
/* A whole step may raise the objective by this share of the loss's size, through rounding alone. */
static const double objective_rounding = 1e-14;

typedef struct {
    PdTrial trial;
    double *w_next, *z_next, *curvature, *gradient;
} Workspace;

static void allocate_workspace(void *workspace, PdIterate *it) {
    int64_t length = pd_length(&it->fit->space);
    *(Workspace *)workspace =
        (Workspace){pd_trial_allocate(it), pd_allocate_reals(&it->arena, pd_coefficients(it->set)),
                    pd_allocate_reals(&it->arena, length), pd_allocate_reals(&it->arena, length),
                    pd_allocate_reals(&it->arena, pd_coefficients(it->set))};
}

void *pd_enlarge(PdBlockNewton *self, PdRoom *room, int64_t count, size_t size) {
    if (room->at && count <= room->capacity) return room->at;
    pd_free(&self->arena, room->at);
    room->capacity = count + count / 2 + 64;
    room->at = pd_allocate(&self->arena, room->capacity, size);
    self->has_grown = true;
    return room->at;
}

/* By rows, all ranks ask for the same room, and so grow at the same time. */
pardal_code pd_agree_on_growth(const PdNewtonStep *step) {
    PdBlockNewton *self = step->self;
    bool has_grown = self->has_grown || !self->by_rows;
    self->has_grown = false;
    return has_grown ? pd_agree(step->it->fit->comm,
                                self->arena.code ? self->arena.code : self->products.arena.code)
                     : PARDAL_OK;
}

/* A vote on stopping rides on its sum. */
static void find_gradient(PdIterate *it) {
    const PdSpace *space = &it->fit->space;
    if (!pd_is_quadratic(it)) pd_unify(space, it->residual);
    pd_iterate_take_gradient_later(it);
    if (it->solver->by_rows)
        pd_finish_with_vote(space, it->stop);
    else
        pd_must_stop(it->stop);
}

static void predict(PdIterate *it, Workspace *room) {
    if (!pd_propose_prediction(it, &room->trial)) return;
    pd_finish_sums(&it->fit->space);
    if (pd_take_prediction(it, &room->trial)) find_gradient(it);
}

/* Returns the share of the step that it took. */
static double search_line(PdIterate *it, Workspace *room) {
    double before = pd_iterate_objective(it), share = 1;
    double rounding =
        objective_rounding * (100 * before + (pd_is_quadratic(it) ? 0 : it->fit->size));
    pd_apply(it->set, &it->fit->space, room->w_next, room->z_next);
    for (int k = 0; k < MOST_HALVINGS; k++, share /= 2) {
        double objective = pd_try_point(it, &room->trial, room->w_next, room->z_next, share);
        if (!(objective < before + (k == 0 ? rounding : -rounding))) continue;
        pd_take_trial(it, &room->trial);
        return share;
    }
    return 0;
}

static pardal_code take_newton_step(PdIterate *it, Workspace *room, double *share) {
    PdBlockNewton *self = it->block_newton;
    PdNewtonStep step = {
        .it = it, .self = self, .trial = &room->trial, .curvature = room->curvature};
    bool solved = false;
    self->damping = fmax(self->damping, least_damping);
    pardal_code code = pd_choose_blocks(&step);
    if (!code) code = pd_find_cluster_grams(&step);
    if (!code) code = pd_find_newton_step(&step, room->w_next, &solved);
    *share = !code && solved ? search_line(it, room) : 0;
    self->damping = *share == 1 ? self->damping / damping_factor
                                : fmin(1, fmax(first_damping, self->damping * damping_factor));
    it->counters->block_newton_steps++;
    return code;
}

static bool trusts_estimate(const PdIterate *it) {
    return it->task.on_path && it->task.start != PD_FROM_REJECTED;
}

/* Returns whether the gap is exact. */
static bool assess(PdIterate *it) {
    pd_iterate_estimate_at_residual(it);
    if (!pd_meets_goal(it) || trusts_estimate(it)) return false;
    pd_iterate_certify(it, true);
    return true;
}

static void finish(PdIterate *it, bool is_certified) {
    bool is_cut_short = it->stop->agreed || it->outcome.iterations >= it->task.most_iterations;
    if (trusts_estimate(it) && (pd_meets_goal(it) || is_cut_short)) {
        pd_iterate_take_dual(it, true);
        return;
    }
    if (!is_certified) pd_iterate_certify(it, true);
    it->outcome.stalled = !pd_meets_goal(it) && !is_cut_short;
}

/* Gradient steps always descend. They stand in where Newton's fail, or do not apply. */
static pardal_code solve_one(PdIterate *it) {
    pardal_code code = pd_iterate_reserve(it, sizeof(Workspace), allocate_workspace);
    if (code) return code;
    Workspace *room = it->workspace;
    if (it->block_newton->by_rows != it->solver->by_rows) pd_block_newton_free(it->block_newton);
    it->block_newton->by_rows = it->solver->by_rows;
    predict(it, room);
    bool is_certified = assess(it);
    double best_gap = it->gap;
    for (int idle = 0; !pd_meets_goal(it) && idle < MOST_IDLE_ITERATIONS && !it->stop->agreed &&
                       pd_iterate_may_go_on(it);) {
        double before = pd_iterate_objective(it), share = 0;
        if (!it->fit->model->traits.has_inner_kinks && idle != 2)
            code = take_newton_step(it, room, &share);
        if (code) return code;
        if (share == 0 && !it->stop->agreed)
            pd_take_gradient_steps(it, &room->trial, room->w_next, room->gradient, room->z_next);
        find_gradient(it);
        is_certified = assess(it);
        pd_iterate_count(it);
        idle = pd_is_progress(it->gap, best_gap, pd_iterate_objective(it), before) ? 0 : idle + 1;
        best_gap = fmin(best_gap, it->gap);
    }
    finish(it, is_certified);
    return PARDAL_OK;
}

static pardal_code solve(PdIterate *const *batch, int count) {
    return pd_solve_each(batch, count, solve_one);
}

const PdSolver pd_block_newton = {"block-newton", .by_rows = true, .solve = solve};
const PdSolver pd_block_newton_by_columns = {"block-newton", .solve = solve};

double pd_block_newton_bytes(double rows, double columns, double outputs) {
    /* In the row space: a trial's two, the next z, the curvature, the row scale and a dual point's.
     * For a column: a step's vectors, and its rows of four matrices for a small cluster. */
    static const double row_vectors = 7, step_vectors = 8, cluster_entries = 4 * 40, growth = 1.25;
    return sizeof(double) * rows * outputs * row_vectors +
           growth * columns *
               (sizeof(double) * (step_vectors * outputs + cluster_entries) +
                2 * sizeof(PdCandidateBlock) + sizeof(PdColumn));
}

void pd_block_newton_free(PdBlockNewton *self) {
    for (int k = 0; k < self->factor_count; k++) pd_pivoting_free(&self->factors[k].pivoting);
    pd_arena_free(&self->products.arena);
    pd_arena_free(&self->arena);
    *self = (PdBlockNewton){.host = self->host};
}
