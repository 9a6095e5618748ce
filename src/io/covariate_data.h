/* Reading what --covariates names. Local, on rank 0. */
#ifndef PD_COVARIATE_DATA_H
#define PD_COVARIATE_DATA_H

#include "io/data.h"

typedef struct {
    int count;
    PdVariable *variables;
    PdValues first;     /* tells how they were matched */
    const char *remark; /* on missing values; may be NULL */
} PdCovariateData;

/* With `fit`, only the variables that it used, and coded as it coded them. */
PdCovariateData pd_read_covariates(PdReading *reading, const PdSubjects *samples,
                                   const PdRecord *fit);

#endif
