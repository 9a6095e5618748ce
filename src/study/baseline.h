/* A Cox fit's baseline hazard in its result. It is on rank 0, as the solutions have it. Local. */
#ifndef PD_BASELINE_H
#define PD_BASELINE_H

#include "study/job.h"

/* The intercepts that a result shows; NULL for zeros. */
static inline const double *pd_shown_intercept(const PdJob *job, const PdState *state) {
    return job->settings.model.loss->target == PD_TIMES ? NULL : state->intercept;
}

void pd_put_baseline(const PdJob *job, PdRecord *record);
/* Gives point k of a resumed result its baseline again, and the centre that goes with it. Returns
 * whether the result has them; on the other ranks, only the second. */
bool pd_restore_baseline(const PdFit *fit, const PdRecord *earlier, int64_t k, PdState *state);

#endif
