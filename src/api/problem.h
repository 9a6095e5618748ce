#ifndef PD_API_PROBLEM_H
#define PD_API_PROBLEM_H

#include "problem/problem.h"

/* Collective. Refuses m values of 8 bytes that are NULL, or are not the same on all ranks. */
pardal_code pd_check_rows(PdProblem *problem, const void *values, const char *what);
/* Local. */
pardal_code pd_missing_handle(void);

#endif
