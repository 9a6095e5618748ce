/* The names of columns. They stay in their file until a result needs a few. */
#ifndef PD_NAMES_H
#define PD_NAMES_H

#include "problem/problem.h"

/* Collective. Adds to a result how the problem was read, and the names of its support. */
pardal_code pd_annotate(PdProblem *problem, const PdOptions *options, PdRecord *record);

#endif
