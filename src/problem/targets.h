/* Many targets for one A, and the problem as each of them sees it. Collective unless marked. */
#ifndef PD_PROBLEM_TARGETS_H
#define PD_PROBLEM_TARGETS_H

#include "base/options.h"
#include "problem/problem.h"

/* Local. */
pardal_code pd_check_target_options(const PdOptions *options);

/* Copies rank 0's. Their names must differ. */
pardal_code pd_set_targets(PdProblem *problem, const PdTarget *targets, int64_t count);
/* Local, on rank 0. Says that `name` is not among `names`, or if it is NULL, that one is needed. */
pardal_code pd_refuse_target_name(const char *name, const char *const *names, int64_t count);

/* A view shares all of `problem`, which must outlive it, but for the target and what follows from
 * it: the samples in use, and the means that fill A's gaps. Its samples are still to be settled.
 * Close it whatever these return. */
pardal_code pd_view_target(PdProblem *view, PdProblem *problem, int64_t index);
/* With no target yet. */
pardal_code pd_view_open(PdProblem *view, PdProblem *problem);
/* By rank 0's name; NULL for the only one. */
pardal_code pd_view_named(PdProblem *view, PdProblem *problem, const char *name);
/* Only rank 0's values count. */
pardal_code pd_view_values(PdProblem *view, PdProblem *problem, const double *b);
/* Local. */
void pd_view_close(PdProblem *view, PdProblem *problem);

/* Refuses the problem if the samples of none of its targets can be settled. */
pardal_code pd_check_some_target(PdProblem *problem, const PdOptions *options);

#endif
