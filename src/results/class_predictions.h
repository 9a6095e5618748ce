/* What the predictors of many classes say. Local. */
#ifndef PD_CLASS_PREDICTIONS_H
#define PD_CLASS_PREDICTIONS_H

#include "results/prediction_error.h"

/* Adds "probability", and the likeliest "class" as the fit's target had it: as a number, or on rank
 * 0 as text. */
void pd_put_classes(const PdRecord *fit, int m, PdPredictions predictions, PdRecord *report);

#endif
