/* What the build without MPI has in place of scalapack.c. */
#include <math.h>

#include "base/error.h"
#include "linalg/back_end.h"

// NOLINTNEXTLINE(readability-non-const-parameter)
static pardal_code solve(void *state, PdArena *arena, const PdNewtonSystem *system, double *x,
                         PdNewtonOutcome *outcome) {
    (void)state, (void)arena, (void)system, (void)x, (void)outcome;
    return pd_fail(PARDAL_ERROR_INPUT, "this pardal was built without MPI, and so without "
                                       "ScaLAPACK; use --newton cholesky");
}

static double bytes(int m, double active, int ranks) {
    (void)m, (void)active, (void)ranks;
    return 0;
}

static pardal_code cost(void *state, PdArena *arena, const PdNewtonSystem *system,
                        PdNewtonCost *cost) {
    (void)state, (void)arena, (void)system;
    *cost = (PdNewtonCost){INFINITY, INFINITY, INFINITY};
    return PARDAL_OK;
}

const PdBackEnd pd_scalapack = {"scalapack", 0, solve, cost, NULL, bytes};
