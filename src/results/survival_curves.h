/* Each sample's chance of surviving to given times, from a Cox fit's baseline hazard. */
#ifndef PD_SURVIVAL_CURVES_H
#define PD_SURVIVAL_CURVES_H

#include "base/options.h"
#include "problem/problem.h"

/* Collective. Adds "times" and "survival" for the predictor z of the path's point `index`, or for
 * -1 of the result's own fit. */
pardal_code pd_put_survival(PdProblem *problem, const PdRecord *fit, int64_t index,
                            const PdOptions *options, const double *z, PdRecord *report);

#endif
