/* The work of a sweep on one run of blocks, by one thread. All local. */
#ifndef PD_SWEEP_CHUNK_H
#define PD_SWEEP_CHUNK_H

#include "screening/dual_candidate.h"
#include "screening/unwritten.h"
#include "screening/work.h"

typedef struct {
    const PdProblem *problem;
    const PdModel *model;
    PdScreen *screen;
    const PdDualCandidate *dual_candidates;
    int count;
    PdVectors vectors; /* the dual candidates' thetas: one for each output of each */
    PdRoundedVectors rounded;
    const PdAnchors *anchors;
    bool is_first_pass; /* it is the job's first */
    bool finds_units;   /* some fit has none yet */
    bool refills;       /* some fit has its own means for missing calls */
    bool reads_all;     /* of A, and not just where the bounds leave a doubt */
    int64_t step;       /* the blocks of a chunk */
    int64_t widest_block;
    bool *put_off; /* on disk, per block: it is in doubt, and not in memory */
    PdZeroSearch zeros;
} PdSweep;

/* The first block of one of so many parts, each of whole chunks. */
int64_t pd_part_of_sweep(const PdSweep *sweep, int part, int parts);

typedef struct {
    const PdSweep *sweep;
    int64_t capacity; /* in columns */

    int64_t first_block, first_place;
    PdScreen *screen; /* shows its columns from `shown_at` */
    int64_t shown_at;
    PdBlocks blocks;
    PdColumns columns, doubtful;
    int64_t *start, *doubtful_place;
    double *l1, *l2, *inverse_weight;  /* per block; the first two over the model's threshold */
    double *lower, *upper;             /* per column, on the scale of one fit */
    double *products, *radius, *exact; /* `capacity` per vector */
    bool *in_doubt; /* per block; `capacity` per dual candidate, and then for any dual candidate */
    double *ratio, *ratio_radius, *earlier_ratio, *work; /* `capacity` */
    double *open_products;
    double *wide; /* with many outputs: one block's products and bounds */

    /* Running totals. */
    PdInfeasibility *infeasibility;
    PdFirstPass first_pass;
    int64_t columns_reread;
} PdChunk;

PdChunk pd_chunk_allocate(PdArena *arena, const PdSweep *sweep, int64_t capacity);
/* The blocks lie within one chunk. `screen` has their columns from its place `shown_at`. */
void pd_chunk_sweep(PdChunk *chunk, PdScreen *screen, int64_t shown_at, int64_t first_block,
                    int64_t end_block);

#endif
