/* What a finished fit is compared with: the covariates alone, its relaxed fit, and the test rows.
 * Collective unless marked. */
#ifndef PD_EVALUATION_H
#define PD_EVALUATION_H

#include "study/job.h"

/* Once all rounds have ended. Makes the unpenalised fits. */
pardal_code pd_evaluate(PdJob *job);
/* Local. Whether the job owes a refit, a relaxed fit or test figures. */
bool pd_awaits_evaluation(const PdJob *job);
/* The record must have the result's own fit already. */
pardal_code pd_put_evaluation(PdJob *job, PdRecord *record);

#endif
