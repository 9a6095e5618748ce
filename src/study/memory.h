/* The memory that a job takes on its largest rank, from sizes alone. Local. */
#ifndef PD_MEMORY_H
#define PD_MEMORY_H

#include "base/options.h"
#include "store/arrays.h"

typedef struct {
    PdFormat format;
    int m, ranks;
    int64_t n;
    double columns, entries; /* that the rank stores */
    double buffer_bytes;     /* that reading them takes besides */
    int64_t covariates;      /* as columns */
} PdJobSize;

typedef struct {
    double least;    /* still to be taken before the load, without what "auto" can do without */
    double peak;     /* with all that it takes when there is room */
    double nonzeros; /* that the peak assumes */
} PdMemory;

/* `command` is "solve", "path" or "cv". */
PdMemory pd_predict_memory(const PdJobSize *size, const PdOptions *options, const char *command);

#endif
