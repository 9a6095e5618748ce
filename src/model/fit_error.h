/* A fit's error on the rows that it holds out. */
#ifndef PD_FIT_ERROR_H
#define PD_FIT_ERROR_H

#include "model/fit.h"

/* Local. Prepares for the next, or refuses rows that the metric cannot judge. `given` is as for
 * pd_fit_init. */
pardal_code pd_prepare_judging(PdFit *fit, const PdRows *given);

/* Collective. What pd_measure_name names, at z; 0 with no held-out rows. It waits for the sums of
 * the shares. `work` is a vector. */
void pd_held_out_error_later(const PdFit *fit, const double *z, double *work, double *error);

#endif
