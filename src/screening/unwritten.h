/* Parallel HDF5 allocates a whole dataset at once, so a block that no writer filled reads as zeros.
 * The first sweep notes the rows and columns of zeros, and a long run of them gets a warning. */
#ifndef PD_UNWRITTEN_H
#define PD_UNWRITTEN_H

#include "base/options.h"
#include "problem/problem.h"
#include "store/columns.h"
#include "store/zeros.h"

typedef struct {
    bool *columns;    /* per local column; NULL if A is not searched */
    PdZeroRows *rows; /* per thread */
    int threads;
    void *piece; /* what the ranks exchange at a time */
} PdZeroSearch;

/* Local. Only a dense A from a file is searched. */
PdZeroSearch pd_zero_search_allocate(PdArena *arena, const PdProblem *problem, int threads);
/* Local, in any thread. `locals` says which the columns are. */
void pd_zero_search_add(const PdZeroSearch *search, const PdColumns *columns, PdRun locals);
/* Collective, once every column has been added. */
void pd_zero_search_warn(const PdZeroSearch *search, const PdProblem *problem, PdComm *comm,
                         const PdOptions *options);

#endif
