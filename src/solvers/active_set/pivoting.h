/* Solves a quadratic problem that lies on one rank. Block principal pivoting changes many signs at
 * a time, for as long as that lowers the objective, and else one changes at a time, which always
 * does. A Cholesky factor follows the entries that have a sign. All local. */
#ifndef PD_PIVOTING_H
#define PD_PIVOTING_H

#include "linalg/factor.h"
#include "solvers/active_set/quadratic.h"

typedef struct {
    PdArena arena;
    PdFactor factor; /* outlasts a problem; its index is -1 for an entry that has gone */
    PdQuadratic *problem;
    PdQuadraticPoint next;
    double *sign, *step, *move;
    bool *in_factor, *kept;
    PdRankedIndex *ranked;
    int64_t solves;
} PdPivoting;

/* A caller that is not satisfied after so many rounds of new columns asks again. */
enum { PD_MOST_PIVOTING_ROUNDS = 40 };

/* Moves the problem's best point to its minimum. It is not `solved` if this rank wants to stop, or
 * if rounding made the matrix indefinite, which a larger ridge will cure. It keeps room for
 * `capacity` entries. `stop` may be NULL. */
pardal_code pd_pivoting_solve(PdPivoting *self, PdQuadratic *problem, int capacity, PdStop *stop,
                              bool *solved);

void pd_pivoting_free(PdPivoting *self);

#endif
