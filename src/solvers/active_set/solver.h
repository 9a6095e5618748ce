/* A primal active-set solver, inside a proximal Newton method. Each iteration minimises the loss's
 * quadratic model over a few candidate columns, which takes only their Gram matrix, and then visits
 * the rows once for the true gradient. It holds the working set by rows. */
#ifndef PD_ACTIVE_SET_H
#define PD_ACTIVE_SET_H

#include "solvers/active_set/state.h"
#include "solvers/iterate.h"

extern const PdSolver pd_active_set;

/* Its vectors in the row space: a trial's two, the next z, and the row scale. */
enum { PD_ACTIVE_SET_VECTORS = 4 };

/* Local. The most that it takes on each of `ranks`, for a support of this size. */
double pd_active_set_bytes(double support, int ranks);
void pd_active_set_free(PdActiveSet *self);

#endif
