/* What one of many targets needs beside its job, while its batch runs. */
#ifndef PD_TARGET_JOB_H
#define PD_TARGET_JOB_H

#include "study/job.h"

typedef struct {
    int64_t target;
    uint64_t rows; /* as in PdGroupedTarget */
    PdProblem view;
    PdOptions options; /* with its own earlier result, and a monitor that names it */
    const PdOptions *given;
} PdTargetJob;

/* Collective. `group` has the A that is swept, with its gaps filled. `before` is the target's
 * result so far. Close the view whatever this returns. */
pardal_code pd_target_job_open(PdTargetJob *own, PdProblem *group, const PdOptions *options,
                               const PdRecord *before);

/* Collective. Gives jobs on genotypes the means over their own rows, which last as the arena does.
 */
pardal_code pd_refill_target_jobs(PdTargetJob *jobs, int count, PdProblem *group, PdArena *arena);

#endif
