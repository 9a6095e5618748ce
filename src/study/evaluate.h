/* What can be done with a finished result. Both collective. */
#ifndef PD_EVALUATE_H
#define PD_EVALUATE_H

#include "problem/problem.h"

pardal_code pd_verify(PdProblem *problem, const PdRecord *fit, const PdOptions *given,
                      PdRecord *report);
pardal_code pd_predict(PdProblem *problem, const PdRecord *fit, const PdOptions *options,
                       PdRecord *report);

#endif
