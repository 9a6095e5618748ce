/* R's logicals and packages for genotypes mark a missing byte by one of the two least, and may
 * leave no sign of it. These are refused where all other entries are 0, 1 or 2. */
#ifndef PD_UNMARKED_NA_H
#define PD_UNMARKED_NA_H

#include "io/source.h"

/* What the entries so far have shown. It starts as zeros. */
typedef struct {
    unsigned seen;
} PdByteCensus;

/* Local. Threads may share a census. */
void pd_count_bytes(PdByteCensus *census, const int8_t *values, int64_t count);

/* Collective, once every rank has seen all of its own `count` entries. */
pardal_code pd_judge_census(PdComm *comm, PdByteCensus census, const PdSource *source,
                            int64_t count);

#endif
