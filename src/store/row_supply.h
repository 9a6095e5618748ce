/* The columns of a matrix that the caller holds in row order, supplied as those of a file are. */
#ifndef PD_ROW_SUPPLY_H
#define PD_ROW_SUPPLY_H

#include "store/matrix.h"

/* Local. `a` has its sizes; `rows` are its m rows of floats or bytes, and stay borrowed. */
pardal_code pd_supply_from_rows(PdMatrix *a, PdArena *arena, PdArrays rows);

#endif
