/* What DATA holds in an HDF5 file, where it may be more than one vector. Local. */
#ifndef PD_HDF5_VARIABLES_H
#define PD_HDF5_VARIABLES_H

#include <stdbool.h>

#include "base/arena.h"

/* All 0 for a plain vector, and for what is not there. */
typedef struct {
    int64_t count;
    const double *matrix;  /* `count` columns of m */
    int64_t shape[2];      /* of that, as it is stored */
    const char **headings; /* or a table's */
    bool is_categorical;   /* one vector, whose values are levels even if they are numbers */
} PdHdfVariables;

/* DATA is in the file `problem` unless it names another. With m = 0, a matrix gives only its shape.
 */
pardal_code pd_find_hdf_variables(PdArena *arena, const char *problem, const char *data,
                                  const char *option, int m, PdHdfVariables *found);

#endif
