/* Choosing the blocks of a working set from all ranks, without gathering their scores. */
#ifndef PD_SELECTION_H
#define PD_SELECTION_H

#include "base/comm.h"

/* The highest scores are those of at least `certain`, and the first `quota` of this rank's
 * that lie in [possible, certain). */
typedef struct {
    double certain, possible;
    int64_t quota;
} PdCut;

/* Collective. The cut that passes `wanted` of the positive scores, or all if they are fewer. */
PdCut pd_find_cut(PdComm *comm, const double *scores, int64_t count, int64_t wanted);

static inline bool pd_passes_cut(PdCut *cut, double score) {
    return score >= cut->possible && (score >= cut->certain || cut->quota-- > 0);
}

#endif
