/* Goes through a list of a matrix's columns, wherever they are. Local, for the calling thread, and
 * one at a time: any other reading of the matrix ends it. */
#ifndef PD_CURSOR_H
#define PD_CURSOR_H

#include "store/matrix.h"

typedef struct {
    const PdMatrix *a;
    PdRun run; /* no column is in it twice */
    /* Its own: the part of the run that is in memory, and the end of what is on its way. */
    int64_t first, end, expected;
} PdCursor;

static inline PdCursor pd_cursor(const PdMatrix *a, PdRun run) {
    return (PdCursor){.a = a, .run = run};
}

/* Column k of the run, which stays where it is until the next call. Quick as long as k rises. */
pardal_code pd_cursor_get(PdCursor *cursor, int64_t k, PdResident *column);
/* The handle for what that gave. */
PdColumn pd_cursor_column(const PdCursor *cursor, int64_t k, PdResident column);

/* Shows all columns in order, in slabs from the local column `first`. In memory there is one. */
typedef void PdSlabVisitor(void *context, const PdMatrix *slab, int64_t first);
pardal_code pd_visit_slabs(const PdMatrix *a, PdSlabVisitor *visit, void *context);

#endif
