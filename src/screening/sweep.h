/* One pass over A, which tells how far each of several vectors is from dual feasibility. */
#ifndef PD_SWEEP_H
#define PD_SWEEP_H

#include "screening/dual_candidate.h"
#include "screening/work.h"
#include "solvers/settings.h"

/* Collective. The dual candidates of a fit stand together, and its scores become the largest ratios
 * among them. The first sweep of a job also checks A, takes its checksum and prepares its bounds;
 * the first of a fit finds its units. A stop cuts a long sweep short with PARDAL_INTERRUPTED, and
 * the scores are then of no use. */
pardal_code pd_sweep(const PdProblem *problem, PdWork *work, PdStop *stop, PdCounters *counters,
                     PdDualCandidate *dual_candidates, int count);

/* Local. What a sweep takes for its copies of so many dual candidates. */
double pd_sweep_bytes(PdFormat format, double m, double dual_candidates, bool has_bounds);

/* Collective. Whether the dual candidate is orthogonal to every penalised column, but for rounding.
 * It reads columns only until one says otherwise. */
bool pd_sees_only_rounding(const PdProblem *problem, PdWork *work,
                           const PdDualCandidate *dual_candidate);

#endif
