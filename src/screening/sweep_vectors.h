/* The dual candidates of a sweep, with all rows on every rank. They are as large as all else that a
 * rank has of length m, so their room is kept from one sweep to the next. Collective. */
#ifndef PD_SWEEP_VECTORS_H
#define PD_SWEEP_VECTORS_H

#include "base/space.h"
#include "screening/anchors.h"
#include "store/screen.h"

typedef struct {
    PdArena arena;
    PdVectors exact;
    PdAnchors anchors;
    PdRoundedVectors
        rounded; /* of the anchors if there are any; none if the screen has no bounds */
    PdRowGather gather;
} PdSweepVectors;

/* A failure may be left in the arena, for the caller to agree on. */
pardal_code pd_sweep_vectors_take(PdSweepVectors *self, const PdScreen *screen,
                                  const PdDualCandidate *dual_candidates, int count);

#endif
