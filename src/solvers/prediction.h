/* Along a path, the straight line through the last two solutions nearly meets the next. */
#ifndef PD_PREDICTION_H
#define PD_PREDICTION_H

#include "solvers/descent.h"

/* Collective. Proposes w moved along the trend, if there is one, and returns whether there is. */
bool pd_propose_prediction(PdIterate *it, PdTrial *trial);
/* Local, once the space's sums are finished. Takes that point if it lowers the objective. */
bool pd_take_prediction(PdIterate *it, PdTrial *trial);

/* Local. The first only tells where A' alpha would go; the second moves alpha too. */
bool pd_predict_products(const PdIterate *it, double *At_alpha);
void pd_predict_alpha(PdIterate *it);

#endif
