/* Solves a quadratic problem whose rows are dealt among the ranks, in few messages. Each round
 * picks the entries that may change sign, one rank solves the problem that is reduced to those, and
 * an inverse factor gives the rest. */
#ifndef PD_SPREAD_PIVOTING_H
#define PD_SPREAD_PIVOTING_H

#include "base/space.h"
#include "solvers/active_set/reduced.h"

/* Only the factor outlasts a problem, so one of these serves all fits. */
typedef struct {
    PdArena arena;
    int capacity;
    PdReduced reduced; /* on rank 0 */
    PdBorder border;
    int decided[PD_BORDER_COLUMNS]; /* the entry behind each of its columns */
    double *products, *answer;

    /* Set by the caller. */
    PdQuadratic *problem;
    PdInverseFactor *factor;   /* its index is -1 for an entry that has gone */
    PdQuadraticPoint expected; /* a guess at the minimum, for the first round */
    PdComm *comm;
    PdStop *stop;

    bool is_stopped; /* as some rank wanted; that is agreed only if `comm` has all of the stop's */

    int rounds, rounds_astray; /* the second since the best point last moved */
    bool is_cautious;          /* each round ends at the first kink that it did not foresee */
    bool is_settled;           /* the best point is the minimum for its signs */
    bool only_follows;         /* this round only brings the factor in line with the signs */
    PdQuadraticPoint at;       /* the last round's minimum, which may lie beyond some kinks */
    double *sign, *move, *sums;
    double *doubt; /* positive for an entry that may leave; the larger, the sooner */
    bool *in_factor;
    PdRankedIndex *ranked;
} PdSpreadPivoting;

/* Local. Makes room to work with this factor. */
pardal_code pd_spread_pivoting_reserve(PdSpreadPivoting *self, const PdInverseFactor *factor);
double pd_spread_pivoting_bytes(double capacity, double own_capacity);
/* Collective, and as pd_pivoting_solve. All return a failure, but only rank 0 has its message. */
pardal_code pd_spread_pivoting_solve(PdSpreadPivoting *self, bool *solved);
void pd_spread_pivoting_free(PdSpreadPivoting *self);

#endif
