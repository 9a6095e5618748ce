/* After a short step in Gram form, the residual of the quadratic model is a better dual point than
 * the loss's own: its gap is second order in the step, and the Gram matrix has already given its
 * products with the core. */
#ifndef PD_MODEL_DUAL_H
#define PD_MODEL_DUAL_H

#include "methods/dal/core.h"
#include "methods/iterate.h"

/* Collective. alpha and A' alpha are still those at `z_before`, and the second of the core's values
 * is A' alpha under the model, whose curvature is sigma times the core's. Returns whether the new
 * alpha meets the goal. If not, alpha and A' alpha are spoilt. */
bool pd_take_model_dual(PdIterate *it, const PdCore *core, double sigma, const double *z_before);

#endif
