/* Fits with no penalty. No scaling makes a dual point feasible there, so each is found as the null
 * model is, with all its columns among the unpenalised ones. */
#ifndef PD_UNPENALISED_H
#define PD_UNPENALISED_H

#include "study/job.h"

/* Collective. Finishes the track's next point, whose lambda is 0. Where that has no certificate,
 * the job's lambdas end before it, with a warning; it is refused only if there is no other. */
pardal_code pd_fit_unpenalised(PdJob *job, PdTrack *track);
/* Collective. Fits the intercept, the covariates and the columns of `support`, on the track's rows.
 * Bad input means that there is no such optimum to certify. */
pardal_code pd_fit_support(PdJob *job, const PdTrack *track, const PdState *support, PdPoint *fit);

#endif
