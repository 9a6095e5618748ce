/* Changes to a Cholesky factor U (upper, column-major) as rows and columns of U'U come and go. */
#ifndef PD_FACTOR_UPDATE_H
#define PD_FACTOR_UPDATE_H

#include <stdbool.h>
#include <stdint.h>

/* How many rows and columns one call of pd_factor_remove may take out. */
int pd_factor_most_removals(int capacity);
int64_t pd_factor_work_size(int capacity);

/* Takes out those of the `order` rows and columns that are not kept. */
void pd_factor_remove(double *u, int ld, int order, const bool *kept, double *work);

/* Columns [order, order + added) of u hold the new columns of the matrix, down to the diagonal, and
 * become those of the factor. False if the matrix is not positive definite. */
bool pd_factor_append(double *u, int ld, int order, int added);

#endif
