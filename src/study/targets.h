/* One independent job for each of a problem's targets, in batches that share their sweeps. */
#ifndef PD_STUDY_TARGETS_H
#define PD_STUDY_TARGETS_H

#include "study/job.h"

/* Collective, once the problem's samples are settled. It fails only if no target can be fitted, or
 * for a cause that is no target's own. */
pardal_code pd_run_targets(PdProblem *problem, const PdOptions *options, PdJobOrder order,
                           PdRecord **result);

#endif
