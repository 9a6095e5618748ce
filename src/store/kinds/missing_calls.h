/* What missing calls add to the products of genotypes that were summed as integers, in which they
 * counted as 0. The work is in proportion to their number. Local. */
#ifndef PD_MISSING_CALLS_H
#define PD_MISSING_CALLS_H

#include "store/kinds/cross.h"

typedef struct PdMissingCalls PdMissingCalls;

PdMissingCalls *pd_missing_calls_allocate(PdArena *arena, const PdEngine *engine);

/* Lists those of the right columns, which must all be genotypes, with their rows' `counts` as
 * weights. False if they are so many that float64 is quicker. */
bool pd_missing_calls_list(PdMissingCalls *self, const PdColumns *right, const uint8_t *counts);

/* Adds to the products of `cross`, whose columns must all be genotypes, and to `left_sums`, the
 * left ones' products with the counts. Shifts and scales are left out. */
void pd_missing_calls_add(const PdMissingCalls *self, const PdCross *cross, const uint8_t *counts,
                          double *left_sums);

#endif
