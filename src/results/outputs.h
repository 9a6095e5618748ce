/* How a result holds what a fit has one of for each output. With "num_outputs", an array has that
 * many adjacent values where another result has one. All local. */
#ifndef PD_OUTPUTS_H
#define PD_OUTPUTS_H

#include "problem/problem.h"

static inline bool pd_has_outputs(const PdRecord *record) {
    return pd_get(record, "num_outputs") != NULL;
}

static inline bool pd_is_of_times(const PdRecord *record) {
    return pd_get(record, "ties") != NULL;
}

/* What certifies the result's own fit, or its path. */
static inline const char *pd_dual_name(const PdRecord *record, bool path) {
    if (pd_is_of_times(record)) return path ? "path/witness" : "witness";
    return path ? "path/dual" : "dual";
}

/* One number, or a vector with one for each output. */
void pd_put_for_outputs(PdRecord *record, const char *name, const double *values);
/* A vector of `count`, or a table with a row for each. NULL `values` gives zeros to fill. */
double *pd_put_by_output(PdRecord *record, const char *name, const double *values, int64_t count);

#endif
