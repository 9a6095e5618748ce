/* DAL on the candidates alone, with their Gram matrix G in place of A. It minimises
 *     -c'(u - w) + (u - w)' G (u - w) / 2 + lambda penalty(u)
 * with alpha = residual - A y, so that A' alpha = c - G y. Local. */
#ifndef PD_GRAM_DAL_H
#define PD_GRAM_DAL_H

#include "solvers/matrix_free/probing.h"

typedef struct {
    const PdProbedGram *gram;
    const PdModel *model;
    PdStop *stop;
    double lambda;
    double gap;       /* at w */
    double tolerance; /* for the optimality of u, as a share of lambda */
    double *u, *c;    /* w and its c; and then the solution and its c */
    int64_t steps;    /* of Newton's method */
} PdGramTask;

/* It leaves the best u that it has found. */
pardal_code pd_solve_by_gram(PdGramTask *task);

#endif
