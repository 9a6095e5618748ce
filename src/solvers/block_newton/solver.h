/* Newton's method on the blocks that are not 0, in polar coordinates: a penalty is linear in a
 * block's radius, which may not pass 0, and quadratic in a turn of its direction. It needs only
 * products with the loss's Hessian, so it serves many outputs, and losses that are not diagonal. */
#ifndef PD_BLOCK_NEWTON_H
#define PD_BLOCK_NEWTON_H

#include "solvers/block_newton/state.h"

/* It can hold the working set either way. */
extern const PdSolver pd_block_newton, pd_block_newton_by_columns;

/* Local. What it takes on a rank for so many rows and candidate columns, beside its iterate. */
double pd_block_newton_bytes(double rows, double columns, double outputs);
void pd_block_newton_free(PdBlockNewton *self);

#endif
