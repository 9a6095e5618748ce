#ifndef PD_PREDICT_H
#define PD_PREDICT_H

#include "problem/problem.h"

/* Collective. */
pardal_code pd_predict(PdProblem *problem, const PdRecord *fit, const PdOptions *options,
                       PdRecord *report);

#endif
