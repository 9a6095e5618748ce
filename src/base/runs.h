/* A long array of 8-byte items, of which each rank holds some runs. A file system serves a few
 * large writes far better than many small ones that interleave, so the runs are regrouped into
 * blocks. */
#ifndef PD_RUNS_H
#define PD_RUNS_H

#include "base/comm.h"

enum { PD_ITEM_BYTES = 8, PD_BLOCK_BYTES = 1 << 20 };

typedef struct {
    int64_t length, count; /* of the whole array, and the runs; the same on all ranks */
    const int64_t *place;  /* of each run in the whole array, ascending */
    const int64_t *start;  /* count + 1 offsets into `items`; NULL on a rank that holds none */
    const void *items;
} PdRuns;

/* The items [first, end) of an array, cut wherever their place + `shift` is a multiple of `size`.
 */
typedef struct {
    int64_t first, end, size, shift;
    int takers; /* the first so many ranks get the blocks in turn */
    pardal_code (*take)(void *context, int64_t place, const void *items, int64_t count);
    void *context;
} PdDeal;

/* Collective. A rank whose `take` has failed gets no more calls of it. */
pardal_code pd_deal_blocks(PdComm *comm, const PdRuns *runs, const PdDeal *deal);

/* Local. The memory that this takes for blocks of PD_BLOCK_BYTES. */
double pd_dealing_bytes(double length, double runs, int ranks);

#endif
