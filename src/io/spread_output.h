/* Arrays that are spread over the ranks, on their way into a file that rank 0 has begun. All ranks
 * write them if all can open that file; otherwise they pass through rank 0. */
#ifndef PD_SPREAD_OUTPUT_H
#define PD_SPREAD_OUTPUT_H

#include "base/runs.h"
#include "io/output.h"

typedef struct {
    PdComm *comm;
    PdOutput *output; /* the other ranks' needs only a name, and -1 as its descriptor */
    int writers;      /* 0 until an array is long enough to need more than one */
} PdSpreadOutput;

/* Collective. Writes the array from byte `offset`. One that is longer than a block must start at a
 * multiple of its items' size. End with pd_output_leave. */
pardal_code pd_write_runs(PdSpreadOutput *to, int64_t offset, const PdRuns *runs);

#endif
