#ifndef PD_STUDY_BUDGET_H
#define PD_STUDY_BUDGET_H

#include "problem/problem.h"
#include "screening/budget.h"

/* Collective. Shares out what the poorest rank has left. `command` is "solve", "path" or "cv". */
PdBudget pd_plan_budget(PdProblem *problem, const PdOptions *options, const char *command);

#endif
