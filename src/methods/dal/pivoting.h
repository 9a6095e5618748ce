/* DAL's subproblem in Gram form. Written for w and not for alpha, it is to minimise over u
 *     -c'(u - w) + sigma (u - w)' G (u - w) / 2 + |u - w|^2 / (2 eta) + lambda penalty(u),
 * with c = A' residual and G the Gram matrix. Once the signs of u are known, that is one linear
 * system on the support. Signs change many at a time for as long as that lowers the objective, and
 * else one at a time, which always does. A Cholesky factor follows the support.
 *
 * All ranks of the core's team take every decision, in plain loops over values that they have
 * summed together. */
#ifndef PD_PIVOTING_H
#define PD_PIVOTING_H

#include "methods/dal/core.h"
#include "newton/spread_factor.h"

typedef struct {
    double lambda, eta, sigma;
    bool one_sided;
    bool is_far;    /* w is the solution for another lambda */
    int rank_limit; /* no more columns than this can be independent */
    PdStop *stop;   /* may be NULL */
} PdCoreProblem;

typedef struct {
    PdArena arena;
    PdSpreadFactor factor; /* its seat is -1 for a column that has left the core */
    double factor_eta, factor_lambda;

    /* Per seat. */
    double *ridge, *threshold, *sign, *u, *slope, *v, *new_slope;
    bool *in_factor;
    /* Scratch. */
    double *step, *move, *products;
    bool *kept;
    struct PdCandidate *candidates;

    int64_t solves;
} PdPivoting;

/* Local. After pd_core_keep. */
void pd_pivoting_reseat(PdPivoting *self, const PdCore *core);

/* Collective in the team. Replaces w by u, and c by what it becomes under the model. It is not
 * `solved` if the job is stopping, or if rounding made the matrix indefinite, which a smaller eta
 * will cure. */
pardal_code pd_pivoting_solve(PdPivoting *self, const PdCore *core, PdCoreProblem problem,
                              double *w, double *c, bool *solved);

/* Local. */
void pd_pivoting_free(PdPivoting *self);

#endif
