/* Finding the rows and columns of a dense matrix whose bytes are all 0. Local. */
#ifndef PD_ZEROS_H
#define PD_ZEROS_H

#include "store/matrix.h"

/* The rows that are 0 in every column seen so far, ascending. One column usually leaves none. */
typedef struct {
    int count;
    int *at;
} PdZeroRows;

/* Whether `a` stores each entry as a number, so that one never written would be 0. */
bool pd_stores_zeros(const PdMatrix *a);
/* Such a matrix's column takes its non-zero rows from the list. Returns whether it has none. */
bool pd_find_zeros(const PdColumn *column, PdZeroRows *rows);

#endif
