/* A primal active-set solver, inside a proximal Newton method. Each iteration minimises the loss's
 * quadratic model over a few candidate columns, which takes only their Gram matrix, and then visits
 * the rows once for the true gradient. It holds the working set by rows. */
#ifndef PD_ACTIVE_SET_H
#define PD_ACTIVE_SET_H

#include "solvers/active_set/state.h"
#include "solvers/iterate.h"

extern const PdSolver pd_active_set;
/* The same where a Gram matrix would be too large: conjugate gradients then minimise the model. */
extern const PdSolver pd_gram_free_active_set;

/* Its vectors in the row space: a trial's two, the next z, and the row scale. */
enum { PD_ACTIVE_SET_VECTORS = 4 };

/* Local. The most that it takes on each of `ranks`, for each of so many fits with a support of
 * this size and a Gram matrix. */
double pd_active_set_bytes(double support, int ranks, int fits);
void pd_active_set_free(PdActiveSet *self);
void pd_active_scratch_free(PdActiveScratch *self);

#endif
