/* Reading what --covariates names. Local, on rank 0. */
#ifndef PD_COVARIATE_DATA_H
#define PD_COVARIATE_DATA_H

#include "io/data.h"

typedef struct {
    int count;
    PdVariable *variables;
    const char *matched_by; /* for each table; NULL if there is nothing to tell */
    const char *remark;     /* on missing values; may be NULL */
} PdCovariateData;

/* With `fit`, only the variables that it used, and coded as it coded them. Samples that have no
 * IDs borrow those of the first table that has. */
PdCovariateData pd_read_covariates(PdReading *reading, PdSubjects *samples, const PdRecord *fit);

#endif
