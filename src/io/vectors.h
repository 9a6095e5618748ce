/* From matched values to b, weights or labels. All local; NULL after a failure. */
#ifndef PD_VECTORS_H
#define PD_VECTORS_H

#include "io/data.h"

/* Numbers that may stand for names. */
typedef struct {
    const double *numbers; /* NaN for a missing one */
    const int64_t *labels; /* from pd_values_labels: the same exactly, and -1 for a missing one */
    const char *const *names; /* by number; NULL unless they stand for names */
    int64_t name_count;
} PdCoded;

const double *pd_values_reals(PdScope *scope, const PdValues *values);

/* Whole numbers, or names, which count from 0 in their order. `first` is the place of the first
 * value, for messages. */
PdCoded pd_values_labels(PdScope *scope, const PdValues *values, int64_t first);

/* Numbers, or classes. Numbers with a stray word among them are refused, unless `may_be_mixed`. */
PdCoded pd_values_target(PdScope *scope, const PdValues *values, bool may_be_mixed);

#endif
