/* Each row's prediction at the chosen lambda, by the fold that held it out. Collective. */
#ifndef PD_OUT_OF_FOLD_H
#define PD_OUT_OF_FOLD_H

#include "study/job.h"

/* Once all folds have finished. It may take some in hand again, and leave dual candidates; then
 * call it again when their rounds have ended. */
pardal_code pd_predict_out_of_fold(PdJob *job);
/* Before those rounds. Marks the chosen lambda as unfinished for the folds in hand. */
void pd_reopen_chosen_lambda(PdJob *job);

#endif
