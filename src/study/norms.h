/* The two axes of the L-curve. */
#ifndef PD_NORMS_H
#define PD_NORMS_H

#include "study/job.h"

/* Local. Under the sample weights, for the squared loss. */
static inline double pd_residual_norm(const PdState *state) {
    return sqrt(2 * state->loss);
}

/* Collective. With the squared loss, adds "residual_norm" and "l1_norm", for a path's points too.
 */
void pd_put_norms(const PdJob *job, PdRecord *record);

#endif
