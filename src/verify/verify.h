/* The certificate again, from the data. This folder shares no arithmetic with the solver: it takes
 * columns as float64 numbers, has its own formulas, and trusts no figure in the result. */
#ifndef PD_VERIFY_H
#define PD_VERIFY_H

#include "problem/problem.h"

/* Collective. */
pardal_code pd_verify(PdProblem *problem, const PdRecord *fit, const PdOptions *options,
                      PdRecord *report);

#endif
