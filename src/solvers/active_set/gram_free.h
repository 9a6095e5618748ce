/* Solves a quadratic problem whose Gram matrix is never formed. Conjugate gradients minimise it for
 * given signs, loosely while those still change. A product with G takes one pass over this rank's
 * rows of the candidates, and one sum. All ranks take every decision, in plain loops. */
#ifndef PD_GRAM_FREE_H
#define PD_GRAM_FREE_H

#include "solvers/active_set/preconditioner.h"

typedef struct {
    PdQuadratic *problem; /* its diagonal is set here */
    PdGramMatrix gram;
    const int64_t *id;
    PdGramRows *products; /* with room for a block of the preconditioner */
    PdStop *stop;
    double tolerance; /* for a slope's error, over its threshold */

    int64_t rounds, iterations; /* no round was taken if rounding made the matrix indefinite */
} PdGramFree;

/* Collective. Moves the problem's best point toward its minimum, until a stop is agreed. */
pardal_code pd_gram_free_solve(PdGramFree *task);
/* What that takes while it runs. */
double pd_gram_free_bytes(double candidates);

#endif
