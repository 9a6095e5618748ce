/* What a fit shows of the user's model: refusals and warnings. All collective. */
#ifndef PD_DIAGNOSIS_H
#define PD_DIAGNOSIS_H

#include "study/job.h"

/* Once the track has fitted its free columns, and before it does anything else. `fold` is the
 * label of the rows that it leaves out, or NULL. */
pardal_code pd_diagnose_free_columns(const PdJob *job, const PdTrack *track, const int64_t *fold);
/* Once lambda_max is known. */
void pd_diagnose_target(const PdJob *job);
pardal_code pd_diagnose_constant_columns(const PdJob *job);
/* Once held-out rows have chosen a lambda. */
void pd_diagnose_choice(const PdJob *job);
/* Local. In the rows that it is fitted on. */
bool pd_target_is_constant(const PdJob *job, double *value);

#endif
