/* A working set by rows: each rank gets its rows of columns that lie on many ranks, in their stored
 * form. The slices are shared by all sets of a job, so only new columns travel. */
#ifndef PD_SLICES_H
#define PD_SLICES_H

#include "base/space.h"
#include "store/columns.h"

/* Those that some set holds. */
typedef struct {
    struct PdShipment *shipments;
} PdSlices;

/* What one set holds. */
typedef struct {
    PdArena arena;
    PdSlices *slices;
    struct PdShipment **shipments;
    int count;
} PdSliceHold;

/* The same on all ranks, but that a column's entries can be read only by its owner. */
typedef struct {
    int64_t count;
    const int64_t *id;    /* equal entries have equal ones; -1 for a column to leave alone */
    const int64_t *first; /* of each rank's columns, and then their count */
    double mean_bytes;
} PdSliceRequest;

/* Collective. Turns each of `columns` into this rank's slice of it, which lasts until `hold` is
 * used again, and as long as the owner's column. Adds to `sent` those that this rank sent. */
pardal_code pd_slices_hold(PdSliceHold *hold, PdSlices *slices, const PdSpace *space,
                           const PdSliceRequest *request, PdColumn *columns, int64_t *sent);
/* Local. What a rank takes for columns of which its even share has so many bytes. */
double pd_slices_bytes(double share, int ranks);
/* Local, on all ranks at once. */
void pd_slices_let_go(PdSliceHold *hold);

#endif
