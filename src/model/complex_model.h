/* Which models complex data can have. */
#ifndef PD_COMPLEX_MODEL_H
#define PD_COMPLEX_MODEL_H

#include "base/options.h"
#include "problem/problem.h"

/* Local. Refuses what complex data cannot be fitted with, whether options or setters gave it. */
pardal_code pd_check_complex_model(const PdProblem *problem, const PdOptions *options);

#endif
