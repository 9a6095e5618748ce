#ifndef PD_OPERATOR_SWEEP_H
#define PD_OPERATOR_SWEEP_H

#include "screening/sweep.h"

/* Collective. As pd_sweep, where A is an operator: one product with its adjoint for each dual
 * candidate. It scores no columns, since a set has them all. */
pardal_code pd_sweep_operator(const PdProblem *problem, PdWork *work, PdStop *stop,
                              PdCounters *counters, PdDualCandidate *dual_candidates, int count);

#endif
