/* The memory that a job takes on its largest rank, from sizes alone. Local. */
#ifndef PD_MEMORY_H
#define PD_MEMORY_H

#include "base/memory_limit.h"
#include "base/options.h"
#include "store/arrays.h"

typedef struct {
    PdFormat format;
    int m, ranks;
    int64_t n;
    double columns, entries; /* that the rank stores */
    double buffer_bytes;     /* that reading them takes besides */
    int64_t covariates;      /* as columns */
    bool on_disk;
    int64_t targets;   /* whose results are kept; 0 for a problem with one b */
    int batch_size;    /* of those, how many are fitted at once; 0 counts as 1 */
    int lambdas;       /* the most that a fit solves in one round; 0 leaves that open */
    double group_size; /* the mean; 0 counts as 1 */
    int outputs;       /* 0 counts as 1 */
} PdJobSize;

typedef struct {
    double least;    /* still to be taken before the load, without what "auto" can do without */
    double wanted;   /* what the solver will likely need beyond that, if it does without too */
    double peak;     /* with all that it takes when there is room */
    double nonzeros; /* that the peak assumes */

    /* The parts of the peak that come after the load. */
    double vectors, bounds, solvers;
    double solver_vectors;          /* the part of `solvers` that they cannot do without */
    double results;                 /* of many targets */
    double saving;                  /* for the report and its file */
    double moved_columns;           /* the working sets' copies of other ranks' entries */
    double set_columns, widest_set; /* on disk: the working sets' entries, as likely and at most */
    /* The shares that keep the active-set solver, if doing without it would take more; else 0. */
    double lean_factors, lean_columns;
    int tracks, lambdas; /* at once */
} PdMemory;

/* `command` is "solve", "path" or "cv"; NULL is the first. */
PdMemory pd_predict_memory(const PdJobSize *size, const PdOptions *options, const char *command);
/* How many of the targets to fit at once in `spare` bytes, so that all batches are about as large.
 */
int pd_batch_size(const PdJobSize *size, const PdOptions *options, const char *command,
                  double spare);

/* Whether the options, or a lack of memory, leave A on disk. */
bool pd_needs_disk(const PdJobSize *size, const PdOptions *options, double available);

#endif
