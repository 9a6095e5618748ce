/* First-order steps are the cheapest way through a well-conditioned problem, and Newton steps
 * through the others. So this starts with the first and watches their rate. It changes over once
 * that says that they would take more products than probing the Gram matrix of the support. */
#include "solvers/matrix_free/solver.h"

#include "base/vector.h"
#include "linalg/cost.h"
#include "solvers/matrix_free/accelerated.h"
#include "solvers/matrix_free/gram_dal.h"

/* The gap is found after at most so many steps, or once the length of a step says that it is nearly
 * met. */
enum { STEPS_BETWEEN_GAPS = 12 };
static const double nearly_met = 1.1;
/* The residual must stand for the dual point within this many times the goal, and at most this. */
static const double residual_slack = 50, loosest_residual = 0.05;
/* Steps without progress that count as a stall, beyond half of all for this lambda; and how many of
 * them a solve of the model counts for. */
enum { PATIENCE = 500, STEPS_OF_A_MODEL = 50 };
/* The change is first considered after so many steps, and again as they grow by this share. */
enum { FIRST_REVIEW = 24 };
static const double review_growth = 0.25;
/* A rate can mislead, so the change may cost at most this many times the products so far. */
static const double most_at_stake = 2;
/* Nominal figures for the model's own cost: nanoseconds of a product for each row and column,
 * Newton steps, and the share of the candidates that are active. */
static const double product_cost = 2.5, newton_steps = 40, active_share = 0.5;
/* The model is solved to this share of the goal. It is wrong if it misses this share of a change.
 */
static const double model_share = 0.1, model_error = 1e-3;
/* The straight line through two solutions is followed for at most this many times their distance.
 */
static const double longest_reach = 2;

typedef struct {
    PdAccelerated accelerated;
    PdTrial trial;
    PdProbedGram gram;
    bool trusts_model; /* its last step was a good one */
    int64_t version, steps;

    /* For this lambda. */
    int64_t first_step, next_review, reviewed_at, last_progress;
    double reviewed_gap, best_gap, best_objective;
} MatrixFree;

static void certify(PdIterate *it) {
    pd_copy(pd_length(&it->fit->space), it->residual, it->alpha);
    pd_iterate_certify(it, true);
}

static bool is_done(const PdIterate *it) {
    double allowed = pd_is_final(&it->task) ? fmin(residual_slack * it->task.goal, loosest_residual)
                                            : it->task.goal;
    return pd_meets_goal(it) && it->bound.scale >= 1 - allowed;
}

static void take_first_order_steps(MatrixFree *self, PdIterate *it) {
    PdAccelerated *accelerated = &self->accelerated;
    double due =
        it->gap > it->task.goal ? nearly_met * it->task.goal / it->gap * accelerated->pull : 0;
    int64_t most = pd_min(STEPS_BETWEEN_GAPS, 1 + (self->steps - self->first_step) / 2);
    for (int64_t k = 0; k < most; k++) {
        self->steps++;
        pd_accelerated_step(accelerated, it, &self->trial);
        if (accelerated->must_pause || accelerated->pull <= due) break;
    }
}

/* In products, with the model's own arithmetic. */
static double cost_of_model(const PdIterate *it, double probes, double joining, double count) {
    double width = probes * count / pd_fmax(joining, 1), active = active_share * count,
           band = active_share * fmin(width, count),
           step = fmin(pd_factor_cost(active), active * band * band / 2) + count * band;
    return 2 * probes +
           newton_steps * step / (product_cost * (double)(it->set->width + it->fit->space.m));
}

static double products_to_go(const MatrixFree *self, const PdIterate *it) {
    double rate = log(self->reviewed_gap / it->gap) / (double)(self->steps - self->reviewed_at);
    return rate > 0 && it->gap > it->task.goal && pd_is_final(&it->task)
               ? 2 * log(it->gap / it->task.goal) / rate
               : INFINITY;
}

static pardal_code review(MatrixFree *self, PdIterate *it, bool *changes) {
    PdProbedGram *gram = &self->gram;
    double stake = most_at_stake * 2 * (double)self->steps, support = (double)it->nonzeros,
           room = self->trusts_model ? stake : fmin(stake, products_to_go(self, it));
    pd_broadcast(it->fit->comm, &room, sizeof room);
    self->reviewed_at = self->steps, self->reviewed_gap = it->gap;
    self->next_review =
        self->steps +
        (int64_t)(review_growth * (double)(self->steps - self->first_step + FIRST_REVIEW));
    *changes = false;
    if (!gram->reach && room >= 4 * FIRST_REVIEW) pd_find_reach(gram, it, self->trial.w);
    if (!gram->reach) return PARDAL_OK;

    /* The fewest probes that the support could take spare a long list its journey. */
    double fewest = support * fmin(1, 2 * (double)gram->reach / (double)it->set->width);
    if (!gram->known && cost_of_model(it, fewest, support, support) > room) return PARDAL_OK;
    if (gram->known > 4 * it->nonzeros + 8 * gram->reach) pd_forget_candidates(gram);
    pardal_code code = pd_list_candidates(gram, it);
    *changes = gram->count > 0 &&
               (gram->known ? 2.0 * gram->probes
                            : cost_of_model(it, gram->probes, gram->count, gram->count)) <= room;
    return code;
}

/* Gives every rank the model's solution u, followed by the c that it predicts there. */
static pardal_code solve_model(MatrixFree *self, PdIterate *it, double *u) {
    int count = self->gram.count;
    PdGramTask task = {&self->gram,     it->fit->model, it->stop,
                       it->task.lambda, it->gap,        model_share * it->task.goal,
                       .u = u,          .c = u + count};
    pd_gather_candidates(&self->gram, it, it->w, task.u);
    pd_gather_candidates(&self->gram, it, it->At_alpha, task.c);
    pardal_code code =
        pd_agree(it->fit->comm, it->fit->comm->rank == 0 ? pd_solve_by_gram(&task) : PARDAL_OK);
    pd_broadcast(it->fit->comm, u, 2 * (size_t)count * sizeof *u);
    it->counters->newton_steps[PD_WOODBURY] += pd_total(it->fit->comm, task.steps);
    return code;
}

/* Moves to u if that is lower, and doubts the reach if the gradient there is not the model's. */
static void try_solution(MatrixFree *self, PdIterate *it, const double *u) {
    PdProbedGram *gram = &self->gram;
    PdTrial *trial = &self->trial;
    double *products = self->accelerated.products, sums[2] = {0};
    pd_zero(it->set->part.columns.count, trial->w);
    for (int k = 0; k < gram->count; k++)
        if (gram->candidates[k].rank == it->fit->comm->rank)
            trial->w[gram->candidates[k].place] = u[k];
    pd_multiply_trial(it, trial, products);
    trial->penalty = pd_iterate_penalty(it, trial->w);
    for (int k = 0; k < gram->count; k++) {
        int64_t j = gram->candidates[k].place;
        if (gram->candidates[k].rank != it->fit->comm->rank) continue;
        double missed = products[j] - u[gram->count + k], change = products[j] - it->At_alpha[j];
        sums[0] += missed * missed, sums[1] += change * change;
    }
    pd_sum(it->fit->comm, sums, 2);
    self->trusts_model = sums[0] <= model_error * model_error * sums[1];
    if (!self->trusts_model) gram->reach = pd_min(2 * gram->reach, it->set->width);
    if (!self->trusts_model) pd_forget_candidates(gram);
    if (!(pd_trial_objective(it, trial) <= pd_iterate_objective(it) * (1 + 1e-13))) return;
    pd_take_trial(it, trial);
    pd_swap(&it->At_alpha, &self->accelerated.products);
    self->accelerated.momentum = 0;
}

static pardal_code take_newton_steps(MatrixFree *self, PdIterate *it) {
    PdProbedGram *gram = &self->gram;
    bool has_joined = gram->known < gram->count;
    double gap = it->gap;
    self->last_progress -= STEPS_OF_A_MODEL;
    pardal_code code = pd_probe(gram, it, self->trial.w);
    if (code || it->stop->agreed) return code;
    PdArena arena = {0};
    double *u = pd_allocate_reals(&arena, 2 * (int64_t)gram->count);
    code = pd_agree(it->fit->comm, arena.code);
    if (!code) code = solve_model(self, it, u);
    if (!code) try_solution(self, it, u);
    pd_arena_free(&arena);
    if (code) return code;
    certify(it);
    self->trusts_model &= has_joined || it->gap < gap / 2 || is_done(it);
    return PARDAL_OK;
}

static void watch_progress(MatrixFree *self, PdIterate *it) {
    double objective = pd_iterate_objective(it);
    if (pd_is_progress(it->gap, self->best_gap, objective, self->best_objective)) {
        self->best_gap = fmin(self->best_gap, it->gap), self->best_objective = objective;
        self->last_progress = self->steps;
    }
    it->outcome.stalled =
        self->steps - self->last_progress > PATIENCE + (self->steps - self->first_step) / 2 ||
        pd_any(it->fit->comm, it->set->by_products.products->failed);
}

/* The first step for a new lambda starts on the line through the last two solutions. */
static void begin_lambda(MatrixFree *self, PdIterate *it) {
    PdAccelerated *accelerated = &self->accelerated;
    PdPathPoint *earlier = &it->earlier;
    double last = it->alpha_lambda, reach = (it->task.lambda - last) / (last - earlier->lambda);
    accelerated->momentum = earlier->lambda > 0 && fabs(reach) <= longest_reach ? reach : 0;
    pd_swap(&accelerated->w_before, &earlier->w);
    pd_swap(&accelerated->products_before, &earlier->At_alpha);
    pd_copy(it->set->part.columns.count, it->w, earlier->w);
    pd_copy(it->set->part.columns.count, it->At_alpha, earlier->At_alpha);
    earlier->lambda = last, it->alpha_lambda = it->task.lambda;

    self->version = it->version;
    self->first_step = self->reviewed_at = self->last_progress = self->steps;
    self->next_review = self->steps + FIRST_REVIEW;
    self->reviewed_gap = it->gap, self->best_gap = self->best_objective = INFINITY;
}

static void allocate_workspace(void *workspace, PdIterate *it) {
    MatrixFree *self = workspace;
    self->accelerated = pd_accelerated_allocate(it);
    self->trial = pd_trial_allocate(it);
    self->gram.arena = &it->arena;
}

static pardal_code run(PdIterate *it) {
    pardal_code code = pd_iterate_reserve(it, sizeof(MatrixFree), allocate_workspace);
    if (code) return code;
    MatrixFree *self = it->workspace;
    certify(it);
    if (self->version != it->version || it->alpha_lambda != it->task.lambda) begin_lambda(self, it);
    while (!code && !is_done(it) && pd_iterate_continues(it)) {
        bool changes = false;
        if (self->trusts_model || self->steps >= self->next_review)
            code = review(self, it, &changes);
        if (!code && changes) code = take_newton_steps(self, it);
        if (!code && !changes) {
            self->trusts_model = false;
            take_first_order_steps(self, it);
            certify(it);
        }
        watch_progress(self, it);
        pd_iterate_count(it);
    }
    /* Its set has every column, so no sweep need follow. */
    it->outcome.infeasibility = pd_iterate_infeasibility(it, it->At_alpha);
    return code ? code
                : pd_agree(it->fit->comm, pd_operator_failure(it->set->by_products.products));
}

static pardal_code solve(PdIterate *const *batch, int count) {
    return pd_solve_each(batch, count, run);
}

const PdSolver pd_matrix_free = {"matrix-free", false, false, .solve = solve};
