/* Taking up an earlier result. All collective. */
#ifndef PD_RESUME_H
#define PD_RESUME_H

#include "study/job.h"

/* Refuses a result for another command or model. */
pardal_code pd_resume_check_model(PdJob *job);
/* Refuses a result for other data, lambdas or folds, and takes over its history and fold errors. */
pardal_code pd_resume_check_data(PdJob *job);
/* Gives the full track the solutions to resume or the warm start, as the first half of a round. */
pardal_code pd_resume_solutions(PdJob *job);

/* Local. The lambda_max from which the lambdas come. A resumed run keeps the earlier one, as its
 * own rounds differently on other ranks or another machine. */
double pd_recorded_lambda_max(const PdJob *job);

#endif
