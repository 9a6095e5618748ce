/* Checking and keeping what goes with A. All collective; the values are copied. */
#ifndef PD_CONTENTS_H
#define PD_CONTENTS_H

#include "problem/problem.h"

enum { PD_MOST_ROWS = 1 << 30 };

/* One per row. All ranks keep rank 0's, so the others may pass NULL. NaN is a missing value,
 * which pd_settle_samples judges. */
pardal_code pd_set_target(PdProblem *problem, const double *b);
/* Makes the problem complex. `b` has the two parts of each value. */
pardal_code pd_set_complex_target(PdProblem *problem, const double *b);
pardal_code pd_set_sample_weights(PdProblem *problem, const double *weights);
/* `gaps` is NaN where an ID is missing, or NULL. */
pardal_code pd_set_fold_ids(PdProblem *problem, const int64_t *ids, const double *gaps);

/* Local. What the first of those checks. */
pardal_code pd_check_target(const double *b, int m);

/* One per local column. */
pardal_code pd_set_groups(PdProblem *problem, const int64_t *labels);
/* The same. Either may be NULL, which leaves that side as it is. */
pardal_code pd_set_bounds(PdProblem *problem, const double *lower, const double *upper);
/* One per local block. */
pardal_code pd_set_penalty_weights(PdProblem *problem, const double *weights);

#endif
