/* Accelerated proximal gradient steps, which restart when they turn back. */
#include "solvers/block_newton/state.h"

/* A run doubles with each iteration of a task, since each begins without momentum. */
enum { SHORTEST_RUN = 25, MOST_DOUBLINGS = 5, MOST_RETREATS = 100, STEPS_BETWEEN_VOTES = 8 };
/* The step lengthens by this factor until it is too long. */
static const double lengthening = 1.1;

enum { MOVE, TURN, GRADIENT, FIGURES };

/* Makes the trial, and returns whether the loss's curvature along the step allows its length. */
static bool try_step(PdIterate *it, PdTrial *trial, const double *ahead, const double *gradient,
                     const double *z_ahead, double figures[FIGURES]) {
    const PdSpace *space = &it->fit->space;
    int64_t count = pd_coefficients(it->set);
    double length = 1 / it->block_newton->lipschitz, curvature = 0;
    for (int64_t j = 0; j < count; j++) it->block_work[j] = length * gradient[j];
    pd_set_prox(it->set, it->fit->model->penalty, length * it->task.lambda, ahead, it->block_work,
                trial->w);
    pd_apply(it->set, space, trial->w, trial->z);
    pd_evaluate_later(it, trial);
    for (int64_t i = 0; i < pd_length(space); i++)
        curvature += (trial->z[i] - z_ahead[i]) * (it->alpha[i] - trial->residual[i]);
    pd_sum_later(space, &curvature, 1);
    pd_finish_sums(space);
    pd_broadcast(space->copies, &curvature, sizeof curvature);
    pd_zero(FIGURES, figures);
    for (int64_t j = 0; j < count; j++) {
        double move = trial->w[j] - ahead[j];
        figures[MOVE] += move * move, figures[TURN] -= move * (trial->w[j] - it->w[j]);
        figures[GRADIENT] += gradient[j] * gradient[j] * (trial->w[j] != 0);
    }
    pd_sum(space->copies, figures, FIGURES);
    return isfinite(trial->loss) && (curvature * length <= figures[MOVE] || figures[MOVE] == 0);
}

static void extrapolate(int64_t count, const double *now, const double *before, double momentum,
                        double *ahead) {
    for (int64_t j = 0; j < count; j++) ahead[j] = now[j] + momentum * (now[j] - before[j]);
}

void pd_take_gradient_steps(PdIterate *it, PdTrial *trial, double *ahead, double *gradient,
                            double *z_ahead) {
    const PdSpace *space = &it->fit->space;
    double *lipschitz = &it->block_newton->lipschitz, figures[FIGURES];
    int64_t count = pd_coefficients(it->set), since_restart = 0,
            steps = SHORTEST_RUN << pd_min(it->outcome.iterations, MOST_DOUBLINGS);
    if (*lipschitz == 0) *lipschitz = 1;
    pd_copy(count, it->w, ahead);
    pd_copy(pd_length(space), it->z, z_ahead);
    for (int64_t k = 1; k <= steps; k++) {
        if (!isfinite(pd_fit_residual(it->fit, z_ahead, it->alpha))) return;
        pd_iterate_dots(it, it->alpha, gradient);
        double first = *lipschitz /= lengthening;
        for (int retreats = 0; !try_step(it, trial, ahead, gradient, z_ahead, figures);
             *lipschitz *= 2)
            if (++retreats > MOST_RETREATS) {
                *lipschitz = first;
                return;
            }
        pd_take_trial(it, trial);
        it->counters->cg_iterations++;
        double enough = it->task.goal / (100 * *lipschitz);
        if (figures[MOVE] <= enough * enough * figures[GRADIENT]) return;
        if (k % STEPS_BETWEEN_VOTES == 0 && pd_must_stop(it->stop)) return;
        since_restart = figures[TURN] > 0 ? 0 : since_restart + 1;
        double momentum = (double)since_restart / (double)(since_restart + 3);
        extrapolate(count, it->w, trial->w, momentum, ahead);
        extrapolate(pd_length(space), it->z, trial->z, momentum, z_ahead);
    }
}
