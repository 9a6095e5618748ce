#ifndef PD_STUDY_BUDGET_H
#define PD_STUDY_BUDGET_H

#include "problem/problem.h"
#include "screening/budget.h"

/* Collective. Shares out what the poorest rank has left. `command` is "solve", "path" or "cv".
 * `targets` counts those that are to be fitted in batches; 0 for one b. */
PdBudget pd_plan_budget(PdProblem *problem, const PdOptions *options, const char *command,
                        int64_t targets);

#endif
