/* --sigma: the least penalty among all w whose residual is no longer than sigma. That is the fit at
 * one lambda, which a search finds by moving the job's only point. */
#ifndef PD_NOISE_LEVEL_H
#define PD_NOISE_LEVEL_H

#include "study/job.h"

static inline bool pd_has_noise_level(const PdOptions *options) {
    return options->sigma >= 0;
}

/* Local. Refuses the options that do not go with it. */
pardal_code pd_check_noise_level(const PdOptions *options, PdJobKind kind);
/* Local, once lambda_max is known. Returns the first lambda to try. */
double pd_begin_noise_search(PdJob *job);
/* Collective, after each round has been judged. Refuses a sigma that no w reaches. */
pardal_code pd_follow_noise_level(PdJob *job);
/* Local. Replaces a report's status, objective and gap by those of this problem. */
void pd_put_noise_level(const PdJob *job, PdRecord *record);

#endif
