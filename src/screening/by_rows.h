/* The layout of a working set in which every rank has its own rows of all the columns, and all of
 * every vector with one value per column. All collective. */
#ifndef PD_BY_ROWS_H
#define PD_BY_ROWS_H

#include "screening/work.h"
#include "solvers/set.h"
#include "store/slices.h"

typedef struct {
    PdSliceHold hold; /* outlasts the set, so that the next one can take over its slices */
    int64_t first;    /* the place of this rank's own columns */
} PdRowLayout;

/* Gives `set` the blocks of all ranks' `owned` parts, in the rows of `fit`, with room for the
 * columns that follow them. `free_place` tells which of the fit's free columns each owned one is,
 * or -1. */
pardal_code pd_lay_out_by_rows(PdRowLayout *layout, PdArena *arena, PdWork *work, const PdFit *fit,
                               const PdSetPart *owned, const int64_t *free_place, PdSet *set,
                               int64_t *sent);

/* Move one value per column. The second is local. */
void pd_send_by_rows(PdComm *comm, const PdRowLayout *layout, const PdSetPart *owned,
                     const PdSet *all, const double *by_owner, double *values);
void pd_return_by_rows(const PdRowLayout *layout, const PdSetPart *owned, const PdSet *all,
                       const double *values, double *by_owner);

#endif
