#include "solvers/dual_newton/spectral_steps.h"

#include "base/vector.h"

/* The columns have length 1, so that is the mean curvature. One so many times larger or smaller
 * shows that they are alike. */
static const double widest_spread = 8;
static const double first_length = 0.5;
/* Each run of so many steps, after the first, must leave at most this share of the gap. */
enum { RUN_STEPS = 5 };
static const double slowest_rate = 0.5;

typedef struct {
    double length;                /* of the next step */
    double objectives[RUN_STEPS]; /* the latest; a step must only beat the worst */
    int steps;
    bool is_interrupted;
} Descent;

/* Adds only the change to A' alpha, as the columns may be rounded. */
static void follow_residual(PdSubproblem *sub) {
    PdIterate *it = sub->it;
    int64_t m = pd_length(&it->fit->space);
    for (int64_t i = 0; i < m; i++) sub->y[i] = it->residual[i] - it->alpha[i];
    pd_copy(m, it->residual, it->alpha);
    pd_columns_dots(sub->columns, sub->y, sub->At_y);
    pd_axpy(sub->columns->count, 1, sub->At_y, it->At_alpha);
    pd_iterate_estimate_at_residual(it);
}

/* Rows are summed in plain loops, so that all ranks judge the step alike with no further message.
 */
static void try_step(PdSubproblem *sub, Descent *descent) {
    enum { MOVE, PENALTY, STOP, SUMS };
    PdIterate *it = sub->it;
    const PdModel *model = it->fit->model;
    int64_t m = pd_length(&it->fit->space), count = sub->columns->count;
    double *sums = sub->z_next + m, *residual = it->row_work, length = descent->length, worst = 0;
    for (int64_t j = 0; j < count; j++) sub->offset[j] = length * it->At_alpha[j];
    pd_set_prox(it->set, model->penalty, length * it->task.lambda, it->w, sub->offset, sub->w_next);
    pd_combine_at(sub, sub->w_next);
    for (int64_t j = 0; j < count; j++) sub->offset[j] = sub->w_next[j] - it->w[j];
    sums[MOVE] = pd_dot(count, sub->offset, sub->offset);
    sums[PENALTY] = model->penalty->value(pd_set_blocks(it->set), sub->w_next);
    sums[STOP] = pd_wants_to_stop(it->stop);
    pd_sum(it->fit->comm, sub->z_next, m + SUMS);
    descent->is_interrupted = sums[STOP] > 0;

    double loss = model->loss->residual(&it->fit->rows, sub->z_next, residual),
           objective = loss + it->task.lambda * sums[PENALTY];
    for (int64_t i = 0; i < m; i++) {
        sub->y[i] = it->residual[i] - residual[i];
        sub->gradient[i] = sub->z_next[i] - it->z[i];
    }
    descent->length = sums[MOVE] / pd_dot(m, sub->y, sub->gradient);
    for (int k = 0; k < RUN_STEPS; k++) worst = pd_fmax(worst, descent->objectives[k]);
    descent->steps++;
    if (!(objective < worst)) return;
    descent->objectives[descent->steps % RUN_STEPS] = objective;
    pd_copy(count, sub->w_next, it->w);
    pd_copy(m, sub->z_next, it->z);
    pd_copy(m, residual, it->residual);
    it->loss = loss;
    follow_residual(sub);
}

bool pd_take_spectral_steps(PdSubproblem *sub, double goal) {
    PdIterate *it = sub->it;
    Descent descent = {.length = first_length, .objectives = {pd_iterate_objective(it)}};
    pd_choose_columns(sub);
    follow_residual(sub);
    for (double best = it->gap, before = INFINITY; it->gap > goal && !descent.is_interrupted;) {
        try_step(sub, &descent);
        it->counters->cg_iterations++;
        best = pd_fmin(best, it->gap);
        if (!(descent.length < widest_spread && descent.length > 1 / widest_spread)) return false;
        if (descent.steps % RUN_STEPS) continue;
        if (!(best < slowest_rate * before)) return false;
        before = best;
    }
    return true;
}
