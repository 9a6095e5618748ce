#ifndef PD_SPARSE_ARRAYS_H
#define PD_SPARSE_ARRAYS_H

#include "store/matrix.h"

/* Local. Refuses starts and rows that are out of range. If the rows of some column do not ascend,
 * replaces a->arrays by a sorted copy in which repeated entries are added up, as in SciPy. */
pardal_code pd_adopt_sparse_arrays(PdMatrix *a, PdArena *arena);

#endif
