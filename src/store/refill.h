/* One pass over genotypes for fits of different rows. All read the same calls, but each has its own
 * means for the missing ones, and its own constant variants. All local. */
#ifndef PD_REFILL_H
#define PD_REFILL_H

#include "store/screen.h"

/* Gives each of `views`, which are copies of `a`, the means over the rows of its `weights`. It
 * takes one pass for all. `a` must be filled already, for rows that include all of theirs.
 * `imputed` gets each one's missing calls in those rows. */
pardal_code pd_refill_views(const PdMatrix *a, PdArena *arena, PdMatrix *const *views,
                            const double *const *weights, int count, int64_t *imputed);

/* Needs view->refills. */
double pd_refilled_mean(const PdMatrix *view, int64_t local);

/* Widens what pd_screen_bound gave for one vector, so that it holds for the columns of `view`. */
void pd_refill_bounds(const PdMatrix *view, PdRun columns, const PdRoundedVector *vector,
                      double *estimate, double *radius);

#endif
