/* TABLE:PC1-PC10, in --covariates and --targets. Local. */
#ifndef PD_COLUMN_RANGES_H
#define PD_COLUMN_RANGES_H

#include "io/reading.h"

/* DATA with each range written out as a list, in the problem's arena. A column that has such a name
 * is no range. Until the problem has its source, a bare one stays as it is. NULL stays NULL. */
const char *pd_expand_ranges(PdReading *reading, const char *data, const char *option);

#endif
