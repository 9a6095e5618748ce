/* Which columns of a frame are no features: its IDs, and those that options name. Local. */
#ifndef PD_LEFT_OUT_H
#define PD_LEFT_OUT_H

#include "io/hdf5/item.h"

typedef struct {
    int64_t count, *places; /* ascending */
    int64_t *idle_blocks;   /* as in PdFrame */
    const char *warning;    /* may be NULL */
    const char *refusal;    /* of a column that is left in, but is not numbers; may be NULL */
} PdLeftOut;

/* With `by_column` false, the frame's columns are samples and none is left out. */
PdLeftOut pd_leave_out(PdHdf *h, const PdItem *frame, const PdSourceRequest *request,
                       bool by_column);

/* The places in the frame of these features. */
PdSelection pd_frame_places(PdArena *arena, const PdLeftOut *left_out, PdSelection features);

#endif
