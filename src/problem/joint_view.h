/* A problem whose many targets are the outputs of one fit. */
#ifndef PD_JOINT_VIEW_H
#define PD_JOINT_VIEW_H

#include "base/options.h"
#include "problem/problem.h"

static inline bool pd_fits_jointly(const PdProblem *problem, const PdOptions *options) {
    return problem->targets.count && !options->target_name && options->multi_task &&
           options->loss_target == PD_NUMBERS;
}

/* Collective. Makes a view of the problem whose b has all its targets. With `fit` they stand in the
 * order of its outputs. Close it with pd_view_close whatever this returns. */
pardal_code pd_view_joint(PdProblem *view, PdProblem *problem, const PdRecord *fit);

#endif
