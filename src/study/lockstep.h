/* Moving a job's tracks in hand together, so that one sweep serves them all. Collective unless
 * marked. */
#ifndef PD_LOCKSTEP_H
#define PD_LOCKSTEP_H

#include "study/job.h"

/* Takes the folds from `first_fold` in hand, in place of those before, and leaves dual candidates
 * for their lambda_max and, the first time, for the full track's. */
pardal_code pd_begin_tracks(PdJob *job, int64_t first_fold);
/* Once those dual candidates are answered. */
void pd_find_lambda_max(PdJob *job);
/* Gives the folds in hand the job's lambdas. Those that their table has count as finished. */
pardal_code pd_give_folds_lambdas(PdJob *job);

/* The parts of a round. The first leaves the tracks that can share messages with other jobs' for
 * pd_solve_together. The second lists their dual candidates, and counts them if they need a sweep.
 */
pardal_code pd_begin_rounds(PdJob *job);
void pd_list_dual_candidates(PdJob *job);
pardal_code pd_judge_tracks(PdJob *job);

/* Local. The lambdas that the tracks in hand have finished. */
int64_t pd_points_done(const PdJob *job);
/* Local. */
void pd_free_fold_tracks(PdJob *job);

#endif
