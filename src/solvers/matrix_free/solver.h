#ifndef PD_MATRIX_FREE_H
#define PD_MATRIX_FREE_H

#include "solvers/iterate.h"

/* For an operator, with the squared loss. Its set has all columns. */
extern const PdSolver pd_matrix_free;

#endif
