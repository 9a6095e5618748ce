/* Moving the tracks in hand together, so that one sweep serves them all. All collective. */
#ifndef PD_LOCKSTEP_H
#define PD_LOCKSTEP_H

#include "study/job.h"

/* Takes the folds from `first_fold` in hand, in place of those before, and finds lambda_max for
 * them and, the first time, for the full track. */
pardal_code pd_begin_tracks(PdJob *job, int64_t first_fold);
/* Gives the folds in hand the job's lambdas. Those that their table has count as finished. */
pardal_code pd_give_folds_lambdas(PdJob *job);
/* Until the tracks in hand have finished, or the job must stop. */
pardal_code pd_run_rounds(PdJob *job);
/* Local. */
void pd_free_fold_tracks(PdJob *job);

#endif
