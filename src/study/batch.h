/* Jobs on one matrix that move in step, so that every sweep serves them all. Collective. */
#ifndef PD_BATCH_H
#define PD_BATCH_H

#include "study/job.h"

typedef struct PdBatch {
    const PdProblem *problem; /* whose A the sweeps read */
    PdWork *work;
    PdStop *stop;
    PdCounters *sweeps; /* counts each once, whereas every job counts those that it had a part in */
    PdJob *jobs;
    int count;

    int64_t jobs_before; /* that the run has finished, for its progress */
    /* Gives pd_offer_checkpoint the run's result as it stands. */
    pardal_code (*checkpoint)(struct PdBatch *batch);
    void *context;
    bool is_torn; /* a failure came while answers were being replaced, so none can be trusted */
} PdBatch;

/* Until all jobs are over, or the run must stop. A job with a name is given up for bad input of its
 * own, and the others go on. A lack of memory is a stop too, once all jobs have begun,
 * and leaves its message. Free the jobs whatever
 * this returns. */
pardal_code pd_run_batch(PdBatch *batch);
/* Local. */
void pd_offer_checkpoint(PdStop *stop, const PdRecord *snapshot);

/* Opens the work that the jobs of so many targets share; 0 for one b. Close it whatever this
 * returns. */
pardal_code pd_open_work_for(PdWork *work, PdProblem *problem, const PdOptions *options,
                             PdJobOrder order, int64_t targets);
/* Local. The load counts towards the time limit. */
PdStop pd_stop_for(PdProblem *problem, const PdOptions *options);

/* A batch of one. */
pardal_code pd_run_job(PdProblem *problem, const PdOptions *options, PdJobOrder order,
                       PdRecord **result);

#endif
