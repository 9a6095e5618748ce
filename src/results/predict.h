#ifndef PD_PREDICT_H
#define PD_PREDICT_H

#include "results/support.h"

/* Collective, once the samples are settled for `fit`, and its support is found. */
pardal_code pd_predict(PdProblem *problem, const PdRecord *fit, const PdSupport *support,
                       const PdOptions *options, PdRecord *report);

#endif
