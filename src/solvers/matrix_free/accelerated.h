/* Accelerated proximal gradient steps (FISTA), each of one product with A and one with its adjoint.
 * The iterate's alpha is the residual throughout. Collective unless marked. */
#ifndef PD_ACCELERATED_H
#define PD_ACCELERATED_H

#include "solvers/descent.h"

typedef struct {
    /* A step starts at w + momentum (w - w_before), where the gradient follows by linearity. */
    double *w_before, *products_before, momentum;
    double *start, *offset, *products;
    double curvature; /* one over the step length; 0 until it is known */
    double pull;      /* the length of the last step, times that curvature */
    bool must_pause;  /* some rank's operator has failed, or it wants to stop */
} PdAccelerated;

/* Local. A failure is left in the iterate's arena. */
PdAccelerated pd_accelerated_allocate(PdIterate *it);
void pd_accelerated_step(PdAccelerated *self, PdIterate *it, PdTrial *trial);

/* Sets the trial's z, residual and loss from its w, and `products` to A' of that residual. */
void pd_multiply_trial(const PdIterate *it, PdTrial *trial, double *products);

#endif
