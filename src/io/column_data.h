/* Reading what takes one value per column or group. All collective. */
#ifndef PD_COLUMN_DATA_H
#define PD_COLUMN_DATA_H

#include "io/vectors.h"

/* The labels of this rank's even share of the columns; and on rank 0 the groups' names, if any. */
pardal_code pd_read_groups(PdReading *reading, PdCoded *groups);

/* One number for each column of that share. */
pardal_code pd_read_per_column(PdReading *reading, const char *given, const char *option,
                               const void **own);

/* Once the problem has its groups, which are those from pd_read_groups, or zeroed. */
pardal_code pd_load_penalty_weights(PdReading *reading, const PdCoded *groups);

#endif
