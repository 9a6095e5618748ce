/* --refit: the chosen lambda once more, on the training and validation rows together. Collective.
 */
#ifndef PD_REFIT_H
#define PD_REFIT_H

#include "study/job.h"

/* Once the path has ended. Takes the refit in hand, and leaves the dual candidate for its
 * lambda_max. */
pardal_code pd_begin_refit(PdJob *job);
/* Once that is known. Starts it from the chosen fit. */
pardal_code pd_start_refit(PdJob *job);

#endif
