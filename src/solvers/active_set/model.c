/* The loss's quadratic model on the candidates. It is to minimise over u
 *     -c'(u - w) + sigma (u - w)' G (u - w) / 2 + |u - w|^2 / (2 eta) + lambda penalty(u),
 * with c = A' residual and G the Gram matrix. Their host or their team solves that, or all ranks
 * without G. */
#include "solvers/active_set/gram_free.h"
#include "solvers/active_set/run.h"

/* 1 / eta must stand out from the rounding of a Cholesky factorisation, and falls until it does. */
static const double first_eta = 1e11, least_eta = 1e5, retreat = 100;
/* Keeps a column whose rows have all lost their curvature from making the matrix singular. */
static const double least_diagonal = 1e-30;

void pd_forget_factor(PdActiveSet *self) {
    pd_factor_clear(&self->pivoting.factor);
    pd_inverse_shorten(&self->inverse, 0);
}

static void renumber(int *index, int order, const int *new_index) {
    for (int k = 0; k < order; k++)
        if (index[k] >= 0) index[k] = new_index[index[k]];
}

void pd_renumber_factor(PdActiveSet *self) {
    const int *new_index = self->candidates.new_index;
    renumber(self->pivoting.factor.index, self->pivoting.factor.order, new_index);
    renumber(self->inverse.index, self->inverse.order, new_index);
}

pardal_code pd_reserve_model(PdActiveSet *self, PdEngine *engine) {
    const PdCandidates *candidates = &self->candidates;
    PdActiveScratch *scratch = self->scratch;
    if (scratch->arena.code || scratch->model.capacity < candidates->capacity) {
        pd_arena_free(&scratch->arena);
        pd_quadratic_reserve(&scratch->model, &scratch->arena,
                             (int)pd_max(scratch->model.capacity, candidates->capacity));
    }
    if (scratch->arena.code) return scratch->arena.code;
    pardal_code code = pd_gram_rows_reserve(&scratch->products, engine,
                                            candidates->lacks_gram ? PD_PRECONDITIONER_BLOCK
                                                                   : candidates->capacity);
    if (code || !candidates->is_spread) return code;
    pd_pivoting_free(&self->pivoting);
    if (!candidates->team.comm) return PARDAL_OK;
    self->inverse.engine = engine;
    pd_inverse_reserve(&self->inverse, candidates->capacity, candidates->room);
    return self->inverse.arena.code ? self->inverse.arena.code
                                    : pd_spread_pivoting_reserve(&scratch->spread, &self->inverse);
}

static double l2_of(const PdIterate *it, int64_t j) {
    const PdBlocks *blocks = &it->set->part.blocks;
    return j < blocks->count ? it->task.lambda * blocks->l2[j] : 0;
}

/* Divides the problem by sigma. The ridge is left as it is, which only changes the model. */
static void set_up(const PdIterate *it) {
    PdActiveSet *self = it->active_set;
    const PdCandidates *candidates = &self->candidates;
    const PdBlocks *blocks = &it->set->part.blocks;
    const PdPenaltyTraits *traits = &it->fit->model->traits;
    PdQuadratic *model = &self->scratch->model;
    double lambda = it->task.lambda, per_sigma = 1 / self->sigma, per_eta = 1 / self->eta;
    model->count = candidates->count;
    model->rows = candidates->rows, model->diagonal = candidates->diagonal;
    model->rank_limit = traits->has_ridge ? INT32_MAX : it->fit->rows_in_use;
    model->starts_afar =
        pd_is_quadratic(it) && it->outcome.iterations == 0 && it->task.start != PD_FROM_REJECTED;
    for (int p = 0; p < candidates->count; p++) {
        int64_t j = candidates->column[p];
        bool is_in_block = j < blocks->count;
        model->threshold[p] = is_in_block ? lambda * blocks->l1[j] * per_sigma : 0;
        model->lower[p] = is_in_block ? -pd_reach(blocks, j, -1) : -INFINITY;
        model->upper[p] = is_in_block ? pd_reach(blocks, j, 1) : INFINITY;
        model->ridge[p] = pd_fmax(candidates->diagonal[p], least_diagonal) * per_eta + l2_of(it, j);
        model->best.slope[p] = (it->At_alpha[j] - l2_of(it, j) * it->w[j]) * per_sigma;
        model->best.u[p] = it->w[j];
    }
    if (self->factor_eta != self->eta || (traits->has_ridge && self->factor_lambda != lambda))
        pd_forget_factor(self);
    self->factor_eta = self->eta, self->factor_lambda = lambda;
}

static void write_solution(const PdIterate *it) {
    const PdActiveSet *self = it->active_set;
    const PdCandidates *candidates = &self->candidates;
    PdQuadraticPoint best = self->scratch->model.best;
    double *u = candidates->values, *c = u + candidates->count;
    for (int p = 0; p < candidates->count; p++) {
        int64_t j = candidates->column[p];
        u[p] = best.u[p];
        c[p] = self->sigma * (best.slope[p] + self->scratch->model.ridge[p] * (u[p] - it->w[j])) +
               l2_of(it, j) * it->w[j];
    }
}

/* These three set `solves` to 0 if there is no solution. */
static pardal_code solve_on_host(const PdActiveRun *run, int64_t *solves) {
    const PdIterate *it = run->it;
    PdPivoting *pivoting = &it->active_set->pivoting;
    pivoting->solves = 0, pivoting->factor.flops = 0;
    bool solved = false;
    PdQuadratic *model = &it->active_set->scratch->model;
    pardal_code code =
        pd_pivoting_solve(pivoting, model, it->active_set->candidates.capacity, it->stop, &solved);
    *solves = solved ? pivoting->solves : 0;
    it->set->part.columns.engine->flops += pivoting->factor.flops;
    return code;
}

/* Sets where the model's minimum is expected. With no trend, the support's own move comes first. */
static void expect(const PdActiveRun *run, PdQuadraticPoint expected) {
    const PdIterate *it = run->it;
    const PdQuadratic *model = &it->active_set->scratch->model;
    bool follows_trend = model->starts_afar && it->trend.lambda == it->task.lambda;
    for (int p = 0; p < model->count; p++) {
        int64_t j = it->active_set->candidates.column[p];
        expected.u[p] = it->w[j] + (follows_trend ? it->trend.w[j] : 0);
        expected.slope[p] = follows_trend                            ? run->expected[j]
                            : model->starts_afar && it->task.on_path ? 0
                                                                     : model->best.slope[p];
    }
}

static pardal_code solve_spread(const PdActiveRun *run, int64_t *solves) {
    const PdIterate *it = run->it;
    PdActiveScratch *scratch = it->active_set->scratch;
    PdSpreadPivoting *spread = &scratch->spread;
    spread->problem = &scratch->model, spread->factor = &it->active_set->inverse;
    PdComm *team = it->active_set->candidates.team.comm, *comm = it->fit->comm;
    spread->comm = team, spread->stop = it->stop;
    expect(run, spread->expected);
    bool solved = false;
    pardal_code code = pd_spread_pivoting_solve(spread, &solved);
    *solves = solved ? spread->rounds : 0;
    if (team != comm) {
        comm->collectives += team->collectives, comm->bytes += team->bytes;
        team->collectives = team->bytes = 0;
    }
    return code;
}

/* A model that is only a step toward the loss need be solved no better than it fits. */
static pardal_code solve_without_gram(const PdActiveRun *run, int64_t *solves) {
    static const double share_of_goal = 0.5, forcing = 0.01;
    const PdIterate *it = run->it;
    PdActiveSet *self = it->active_set;
    double objective = pd_iterate_objective(it), penalty = it->task.lambda * it->penalty,
           gap =
               pd_fmax(share_of_goal * it->task.goal, pd_is_quadratic(it) ? 0 : forcing * it->gap);
    PdGramFree task = {.problem = &self->scratch->model,
                       .gram = pd_gram_of(&self->candidates, it->fit, it->set),
                       .id = self->candidates.id,
                       .products = &self->scratch->products,
                       .stop = it->stop,
                       .tolerance = gap * objective / pd_fmax(penalty, forcing * objective)};
    pardal_code code = pd_gram_free_solve(&task);
    it->counters->cg_iterations += task.iterations;
    *solves = task.rounds;
    return code;
}

pardal_code pd_solve_on_candidates(PdActiveRun *run) {
    const PdIterate *it = run->it;
    PdActiveSet *self = it->active_set;
    const PdCandidates *candidates = &self->candidates;
    if (run->stage != PD_CHOSEN) return PARDAL_OK;
    run->stage = PD_SOLVED;
    int64_t length = 2 * (int64_t)candidates->count + PD_SPARE_VALUES, solves = 0;
    pd_zero(length, candidates->values);
    bool is_on_host = pd_is_on_host(candidates),
         announces = pd_leaves_ranks_out(candidates, it->fit->comm),
         leads = it->fit->comm->rank == pd_leader_of(candidates),
         works = !announces || leads || candidates->team.comm;
    pardal_code code = PARDAL_OK;
    if (self->eta < least_eta) self->eta = first_eta;
    while (works && !code && solves == 0 && self->eta >= least_eta) {
        set_up(it);
        code = (is_on_host              ? solve_on_host
                : candidates->is_spread ? solve_spread
                                        : solve_without_gram)(run, &solves);
        if (is_on_host              ? pd_wants_to_stop(it->stop)
            : candidates->is_spread ? self->scratch->spread.is_stopped
                                    : it->stop->agreed)
            break;
        if (solves == 0) self->eta /= retreat;
    }
    double *figures = pd_figures_of(candidates);
    if (candidates->lacks_gram && code) return code;
    if (leads || !announces) {
        if (solves > 0) write_solution(it);
        figures[PD_SOLVES] = (double)solves, figures[PD_ETA] = self->eta, figures[PD_CODE] = code;
    }
    if (announces) pd_sum_later(&it->fit->space, candidates->values, length);
    return PARDAL_OK;
}
