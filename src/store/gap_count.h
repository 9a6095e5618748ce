/* Counting a column's missing entries, row by row. Local. */
#ifndef PD_GAP_COUNT_H
#define PD_GAP_COUNT_H

#include "store/matrix.h"

/* Adds 1 to `by_row` for each missing entry of a column in memory, and returns their number. */
int pd_count_gaps(const PdMatrix *a, int64_t local, double *by_row);

#endif
