/* DAL's subproblem in Gram form. Written for w and not for alpha, it is to minimise over u
 *     -c'(u - w) + sigma (u - w)' G (u - w) / 2 + |u - w|^2 / (2 eta) + lambda penalty(u),
 * with c = A' residual and G the Gram matrix. Once the signs of u are known, that is one linear
 * system on the support. Signs change many at a time for as long as that lowers the objective, and
 * else one at a time, which always does. A Cholesky factor follows the support. All local. */
#ifndef PD_PIVOTING_H
#define PD_PIVOTING_H

#include "methods/dal/core.h"

typedef struct {
    double lambda, eta, sigma;
    bool one_sided;
    int rank_limit; /* no more columns than this can be independent */
} PdCoreProblem;

typedef struct {
    PdArena arena;
    int capacity;
    /* The factor, and the seat behind each of its columns; -1 for one that has left the core. */
    double *factor, *work;
    int order, *seat;
    double factor_eta, factor_lambda;

    /* Per seat. */
    double *ridge, *threshold, *sign, *u, *slope, *v, *new_slope;
    bool *in_factor;
    /* Scratch. */
    double *step, *move;
    bool *kept;
    struct PdCandidate *candidates;

    int64_t solves;
    double flops;
} PdPivoting;

pardal_code pd_pivoting_reserve(PdPivoting *self, const PdCore *core);
/* After pd_core_keep. */
void pd_pivoting_reseat(PdPivoting *self, const PdCore *core);

/* Replaces w by u, and c by what it becomes under the model. False if rounding made the matrix
 * indefinite, which a smaller eta will cure. */
bool pd_pivoting_solve(PdPivoting *self, const PdCore *core, PdCoreProblem problem, double *w,
                       double *c);

#endif
