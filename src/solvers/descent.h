/* The solvers work on a quadratic model of the loss. This line search keeps their steps true to
 * the loss itself. Collective unless marked. */
#ifndef PD_DESCENT_H
#define PD_DESCENT_H

#include "solvers/iterate.h"

typedef struct {
    double *w, *z, *residual;
    double loss, penalty;
} PdTrial;

/* Local. A failure is left in the iterate's arena. */
PdTrial pd_trial_allocate(PdIterate *it);
/* Sets the rest of a trial from its w and z. The loss waits for the space's sums. */
void pd_evaluate_later(const PdIterate *it, PdTrial *trial);
/* Local. Exchanges it with the iterate's own point. */
void pd_take_trial(PdIterate *it, PdTrial *trial);

static inline double pd_trial_objective(const PdIterate *it, const PdTrial *trial) {
    return trial->loss + it->task.lambda * trial->penalty;
}

/* Makes a trial of the whole step to w_next, with z_next = A w_next. */
void pd_propose_step(const PdIterate *it, PdTrial *trial, const double *w_next,
                     const double *z_next);
/* Makes a trial of the share t of that step, and returns its objective. */
double pd_try_point(PdIterate *it, PdTrial *trial, const double *w_next, const double *z_next,
                    double t);
/* Once the space's sums are finished. Moves the iterate along that step, or with `may_pass` even
 * beyond its end, as far as the objective falls. Returns the share of the way that it went. With 0
 * nothing has changed; otherwise the trial has the z that it started from. */
double pd_descend(PdIterate *it, PdTrial *trial, const double *w_next, const double *z_next,
                  bool may_pass);

#endif
