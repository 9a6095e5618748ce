/* The quadratic model on the candidates. It is to minimise over u
 *     -c'(u - w) + sigma (u - w)' G (u - w) / 2 + |u - w|^2 / (2 eta) + lambda penalty(u),
 * with c = A' residual and G the Gram matrix. The penalty is linear, but for a ridge term, between
 * its kinks: 0 and the bounds. Once it is known which entries stand at a kink, and the signs of the
 * others, that is one linear system. Block principal pivoting changes many of those at a time, for
 * as long as that lowers the objective, and else one changes at a time, which always does.
 *
 * All ranks of the candidates' team take every decision, in plain loops over values that they have
 * summed together. */
#ifndef PD_PIVOTING_H
#define PD_PIVOTING_H

#include "linalg/factor.h"
#include "solvers/active_set/candidates.h"

typedef struct {
    const PdBlocks *blocks; /* of the set */
    double lambda, eta, sigma;
    bool starts_afar; /* w is the solution for another lambda */
    int rank_limit;   /* no more columns than this can be independent */
    PdStop *stop;     /* may be NULL */
} PdQuadraticProblem;

typedef struct {
    PdArena arena;
    PdFactor factor; /* its index is -1 for a column that is no candidate any more */
    double factor_eta, factor_lambda;

    /* Per candidate. The sign is 0 at a kink; without an l1 term it means no more than that. */
    double *ridge, *l2, *threshold, *lower, *upper, *sign, *u, *slope, *v, *new_slope;
    bool *in_factor;
    /* Scratch. */
    double *step, *move, *products;
    bool *kept;
    struct PdRankedIndex *ranked;

    int64_t solves;
} PdPivoting;

/* Local. After pd_candidates_keep. */
void pd_pivoting_renumber(PdPivoting *self, const PdCandidates *candidates);

/* Collective in the team. Replaces w by u, and c by what it becomes under the model. It is not
 * `solved` if the job is stopping, or if rounding made the matrix indefinite, which a smaller eta
 * will cure. */
pardal_code pd_pivoting_solve(PdPivoting *self, const PdCandidates *candidates,
                              PdQuadraticProblem problem, double *w, double *c, bool *solved);

/* Local. */
void pd_pivoting_free(PdPivoting *self);

#endif
