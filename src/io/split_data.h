/* What a column says of which samples are held out. Local. */
#ifndef PD_SPLIT_DATA_H
#define PD_SPLIT_DATA_H

#include "io/data.h"

/* Its numbers; or for words such as "train" and "test", 0 and 1. NULL after a failure. */
const double *pd_values_split(PdReading *reading, const PdValues *values);

#endif
