/* What each fold's fit predicts for its held-out rows, at the chosen lambda. */
#ifndef PD_OUT_OF_FOLD_H
#define PD_OUT_OF_FOLD_H

#include "study/job.h"

/* Collective, once all folds have finished. Sets job->folds.prediction, unless it must stop. */
pardal_code pd_predict_out_of_fold(PdJob *job);

#endif
