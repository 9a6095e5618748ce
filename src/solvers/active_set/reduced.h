/* A quadratic problem on a border's few entries. The other entries of the factor keep their signs
 * and are minimised out, and all the rest stand still. Local. */
#ifndef PD_REDUCED_H
#define PD_REDUCED_H

#include "linalg/inverse_factor.h"
#include "solvers/active_set/pivoting.h"

typedef struct {
    PdArena arena;
    PdQuadratic problem;
    PdPivoting pivoting;
    double **rows, *diagonal, *matrix, *block, *sides;
} PdReduced;

typedef struct {
    const PdQuadratic *whole;
    PdQuadraticPoint at; /* the border's right-hand side is its slope, less sign times threshold */
    const double *sign;
    const PdInverseFactor *factor;
    const PdBorder *border;
    const double *products; /* of the border */
} PdBordered;

/* The entry of the whole problem behind column j of the border, from 1. */
static inline int pd_bordered_index(const PdBordered *bordered, int j) {
    const PdBorder *border = bordered->border;
    return j <= border->entering ? border->index[j - 1]
                                 : bordered->factor->index[border->place[j - 1 - border->entering]];
}

/* Sets the minimum's value and weight for each column of the border from 1. It is not `solved` if
 * rounding made the matrix indefinite. */
pardal_code pd_reduced_solve(PdReduced *self, const PdBordered *bordered, double *values,
                             double *weights, bool *solved);
/* The upper Cholesky factor of the Schur complement of the columns that enter, if it has one. */
bool pd_factor_entering(const PdBordered *bordered, const bool *changes, double *schur);

double pd_reduced_bytes(void);
void pd_reduced_free(PdReduced *self);

#endif
