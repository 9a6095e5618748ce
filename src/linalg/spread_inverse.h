/* An inverse of I + rho B B' for preconditioning, spread over the ranks that own B's columns.
 * With S = I + B'B = R'R, each keeps its columns of Q = B R^-1 and of C = B S^-1. Then
 *     I - Q Q' + (1 / rho - 1) C C'
 * is positive definite, exact for rho = 1, and close wherever B'B is large or small beside rho and
 * 1 / rho. So it outlasts a change of eta, and a product takes one allreduce and no serial solve.
 */
#ifndef PD_SPREAD_INVERSE_H
#define PD_SPREAD_INVERSE_H

#include "linalg/back_end.h"

typedef struct {
    PdArena arena;
    PdComm *comm;
    int batch;
    int64_t count, capacity;  /* of this rank's columns */
    double *q, *c, *diagonal; /* the last is of S^-1 */
    PdColumns terms;          /* those of Q and then of C */
    double *weight;
    int *waiting, *counts, *starts;
    double *joining, *sums, *products, *small;
} PdSpreadInverse;

/* Local. Leaves it with no columns. A failure is left in its arena. */
void pd_spread_inverse_begin(PdSpreadInverse *self, PdComm *comm, PdEngine *engine);
/* Local, for so many columns on so many ranks. */
double pd_spread_inverse_bytes(int m, double columns, int ranks);
double pd_spread_inverse_cost(int m, double columns, int ranks);

/* Collective. Appends the columns of diag(row_scale) A diag(sqrt(weight)) to this rank's. */
pardal_code pd_spread_inverse_append(PdSpreadInverse *self, const PdColumns *columns,
                                     const double *row_scale, const double *weight);
/* Local. Sets rho, and takes out the columns that are not `present`, each as if it were alone. */
void pd_spread_inverse_weigh(PdSpreadInverse *self, double rho, const bool *present);
/* Collective. Multiplies x by it. */
void pd_spread_inverse_apply(PdSpreadInverse *self, double *x);

#endif
