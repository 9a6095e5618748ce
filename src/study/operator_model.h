/* What can be fitted with an A that is known only by its products. */
#ifndef PD_OPERATOR_MODEL_H
#define PD_OPERATOR_MODEL_H

#include "problem/problem.h"

/* Collective. Refuses any other option by its name, and then tests the operator. */
pardal_code pd_begin_with_operator(PdProblem *problem, const PdOptions *options);
/* Collective. Adds "products" and "solve_seconds/products", each of the busiest rank. */
void pd_put_products(PdProblem *problem, PdRecord *record);

#endif
