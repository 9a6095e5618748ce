/* From the per-sample data as given to those in use: which samples are left out, and which classes
 * are which. */
#ifndef PD_SAMPLES_H
#define PD_SAMPLES_H

#include "base/options.h"
#include "problem/problem.h"

/* Local. What the options say; else what the problem was read with; else, but for the positive
 * class, what `fit` was made with. `fit` may be NULL. */
PdSampleRules pd_sample_rules(const PdProblem *problem, const PdOptions *options,
                              const PdRecord *fit);

/* Collective. Sets problem->b, problem->sample_weights and the samples' facts, for a new fit or,
 * with `fit`, for applying that one. In that case b is NULL if no sample is left. */
pardal_code pd_settle_samples(PdProblem *problem, const PdOptions *options, const PdRecord *fit);

#endif
