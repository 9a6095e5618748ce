/* Counting alleles and gaps in columns that are not yet a matrix. Local. */
#ifndef PD_TALLY_H
#define PD_TALLY_H

#include "store/arrays.h"

/* Tallies `count` columns, whose gaps must be codes, over the rows of positive weight, or over all
 * for NULL. */
pardal_code pd_tally_columns(PdArrays arrays, int m, int64_t count, const double *weights,
                             PdTally *tallies);

#endif
