/* What a round asks of the solver: how many columns, and how accurately. All local, and the same on
 * all ranks. */
#ifndef PD_PLANNING_H
#define PD_PLANNING_H

#include "study/track.h"

/* Whether lambda is close enough below the other to count as its next along a path. */
bool pd_is_near(double lambda, double other);
bool pd_is_on_path(const PdTrack *track, const PdPoint *point);

/* The most columns that a set has beside its support, before any idle round. */
double pd_most_extra_columns(double m);
/* The blocks to add to the support of `start`. */
int64_t pd_extra_blocks(const PdTrack *track, const PdState *start, const PdPoint *point);
/* Whether the way from `start` down to the point is best taken as a path would take it. */
bool pd_has_long_way(const PdTrack *track, const PdState *start, const PdPoint *point);
/* Whether a dual candidate that is feasible at this scale stands for its residual. */
bool pd_residual_is_dual(const PdTrack *track, double scale);
/* For the iterate as it stands. */
PdTask pd_plan_task(const PdTrack *track, const PdPoint *point);
/* The most lambdas that the round in hand may solve. */
int pd_lambdas_in_round(const PdTrack *track);

/* Local. Of a working set, for such a support among n columns. */
double pd_likely_set_columns(double support, double n);

#endif
