/* A dual point is a vector theta. If the loss has a witness, that follows it, and then one number:
 * the dual value. A rank's share is laid out alike, and only rank 0's has the value. */
#ifndef PD_DUAL_POINT_H
#define PD_DUAL_POINT_H

#include "model/fit.h"

/* Local. The room for making one in the fit's space, and for a share. */
int64_t pd_dual_room(const PdFit *fit);
int64_t pd_share_length(const PdFit *fit);

/* Collective. Gives the fit what the next needs, once it has its free columns. */
pardal_code pd_prepare_dual_points(PdFit *fit);
/* Collective, for a model that is not diagonal. From z, whose residual is near `dual` already if
 * the loss is quadratic. `work` is a vector. */
void pd_make_dual_point(const PdFit *fit, const double *z, double *dual, double *work);

/* Collective. `work` is a vector. */
PdDualBound pd_dual_bound(const PdFit *fit, const double *dual, PdInfeasibility infeasibility,
                          double *work);

/* Local. */
void pd_take_share(const PdFit *fit, const double *dual, double *share);
/* Local. What a result records of `scale` times a share: row after row, with a value for each
 * output; or else the witness, which needs no scale. */
void pd_record_share_of(const PdFit *fit, double scale, const double *share, double *recorded);

#endif
