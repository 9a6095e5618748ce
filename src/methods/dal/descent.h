/* DAL works on a quadratic model of the loss. This keeps its steps true to the loss itself. */
#ifndef PD_DESCENT_H
#define PD_DESCENT_H

#include "methods/iterate.h"

typedef struct {
    double *w, *z, *residual; /* of a trial point */
} PdDescent;

/* Local. A failure is left in the iterate's arena. */
PdDescent pd_descent_take(PdIterate *it);

/* Collective. Moves the iterate's w and z toward these, or with `may_pass` even beyond them, as far
 * as the objective falls. Sets its residual, loss and penalty, and returns the share of the way
 * that it went; with 0, nothing has changed. */
double pd_descend(PdIterate *it, PdDescent *trial, const double *w_next, const double *z_next,
                  bool may_pass);

#endif
