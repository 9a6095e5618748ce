/* SpaRSA (Wright, Nowak and Figueiredo, 2009): shrinkage steps whose length comes from the
 * Barzilai-Borwein estimate of curvature, accepted against the worst of the last few objectives. */
#include "base/vector.h"
#include "solvers/baselines.h"

enum { MEMORY = 6, MOST_REJECTIONS = 200, PATIENCE = 20000 };
static const double sufficient_decrease = 0.01;

typedef struct {
    double *offset, *next, *z_next;
    double curvature, objectives[MEMORY];
    double best_gap;
    int64_t steps, last_progress, version;
} Sparsa;

typedef struct {
    double objective, move_squared, image_squared;
} Trial;

static Trial try_step(Sparsa *self, PdIterate *it) {
    const PdFit *fit = it->fit;
    int64_t count = it->set->part.columns.count;
    /* The certificate has just computed A' (b - A w), which is minus the gradient. */
    for (int64_t j = 0; j < count; j++) self->offset[j] = it->dual_products[j] / self->curvature;
    pd_set_prox(it->set, it->fit->model->penalty, it->task.lambda / self->curvature, it->w,
                self->offset, self->next);
    pd_apply(it->set, &it->fit->space, self->next, self->z_next);
    double sums[3] = {0};
    for (int64_t j = 0; j < count; j++) {
        sums[0] += it->task.lambda * fabs(self->next[j]);
        sums[1] += (self->next[j] - it->w[j]) * (self->next[j] - it->w[j]);
    }
    if (fit->comm->rank == 0) {
        sums[0] += fit->model->loss->residual(&fit->rows, self->z_next, it->row_work);
        for (int64_t i = 0; i < pd_length(&fit->space); i++)
            sums[2] += (self->z_next[i] - it->z[i]) * (self->z_next[i] - it->z[i]);
    }
    pd_sum(fit->comm, sums, 3);
    return (Trial){sums[0], sums[1], sums[2]};
}

static void take_step(Sparsa *self, PdIterate *it) {
    self->objectives[self->steps++ % MEMORY] = pd_iterate_objective(it);
    double worst = 0;
    for (int k = 0; k < MEMORY; k++) worst = pd_fmax(worst, self->objectives[k]);
    for (int rejections = 0; rejections < MOST_REJECTIONS; rejections++) {
        Trial trial = try_step(self, it);
        if (trial.move_squared == 0) break;
        if (trial.objective <=
            worst - 0.5 * sufficient_decrease * self->curvature * trial.move_squared) {
            pd_copy(it->set->part.columns.count, self->next, it->w);
            pd_copy(pd_length(&it->fit->space), self->z_next, it->z);
            self->curvature = pd_fmax(trial.image_squared / trial.move_squared,
                                      1e-30 * it->set->mean_norm_squared);
            return;
        }
        self->curvature *= 2;
    }
    it->outcome.stalled = true;
}

static void allocate_workspace(void *workspace, PdIterate *it) {
    Sparsa *self = workspace;
    self->offset = pd_allocate_reals(&it->arena, it->set->part.columns.count);
    self->next = pd_allocate_reals(&it->arena, it->set->part.columns.count);
    self->z_next = pd_allocate_reals(&it->arena, pd_length(&it->fit->space));
}

static pardal_code run(PdIterate *it) {
    pardal_code code = pd_iterate_reserve(it, sizeof(Sparsa), allocate_workspace);
    if (code) return code;
    Sparsa *self = it->workspace;
    if (self->version != it->version || it->alpha_lambda != it->task.lambda)
        *self = (Sparsa){self->offset,         self->next,
                         self->z_next,         it->set->mean_norm_squared,
                         .best_gap = INFINITY, .version = it->version};
    it->alpha_lambda = it->task.lambda;
    it->eta = 0;
    pd_iterate_certify(it, false);
    while (!pd_meets_goal(it) && pd_iterate_continues(it)) {
        take_step(self, it);
        pd_iterate_certify(it, false);
        pd_iterate_count(it);
        if (it->gap < 0.999 * self->best_gap)
            self->best_gap = it->gap, self->last_progress = self->steps;
        it->outcome.stalled |= self->steps - self->last_progress > PATIENCE;
    }
    return PARDAL_OK;
}

static pardal_code solve(PdIterate *const *batch, int count) {
    return pd_solve_each(batch, count, run);
}

const PdSolver pd_sparsa = {"sparsa", false, false, .solve = solve};
