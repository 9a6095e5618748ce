/* The steps of a job, in the order in which its batch takes them. Collective unless marked. */
#ifndef PD_STEPS_H
#define PD_STEPS_H

#include "study/job.h"

/* Leaves dual candidates for lambda_max. */
pardal_code pd_job_prepare(PdJob *job);
/* Once those are answered. Rounds follow. */
pardal_code pd_job_start(PdJob *job);
/* Once the rounds have ended. Takes more folds in hand, with their dual candidates, or else is
 * over. */
pardal_code pd_job_go_on(PdJob *job);
/* The last report, which takes over the job's solutions. */
pardal_code pd_job_finish(PdJob *job, PdRecord **result);
/* Local. */
void pd_job_free(PdJob *job);

#endif
