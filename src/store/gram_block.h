/* A block of the Gram matrix of columns that lie on many ranks. */
#ifndef PD_GRAM_BLOCK_H
#define PD_GRAM_BLOCK_H

#include "base/comm.h"
#include "store/columns.h"

typedef struct {
    PdArena arena;
    int width;       /* the most columns that a block may have */
    double *entries; /* the block: row after row */
    /* The caller may set this to have blocks as rough as pd_gram_whole's. It is cleared, on all
     * ranks, when a new column's size rules that out. */
    bool rough;
    struct PdGramWork *work;
} PdGramBlock;

/* Local. Makes room for blocks of `rows` rows. */
pardal_code pd_gram_block_reserve(PdGramBlock *block, PdEngine *engine, int64_t rows);

/* Collective. Column p of B is columns->at[own[p]] on the one rank where own[p] is not -1. Gives
 * every rank B' diag(row_scale)^2 B in rows [0, end) and columns [first, end). */
void pd_gram_block_compute(PdGramBlock *block, PdComm *comm, const PdColumns *columns,
                           const int64_t *own, const double *row_scale, int first, int end);

/* Collective. The whole of that matrix for `count` columns, into `out`, whose column p starts at
 * out + p * stride. Rank 0 gets at least the upper triangle; other ranks' `out` may be NULL. With
 * `rough`, entries may be off by 1e-6 of the diagonal. */
pardal_code pd_gram_whole(PdGramBlock *block, PdComm *comm, const PdColumns *columns,
                          const int64_t *own, const double *row_scale, int count, bool rough,
                          double *out, int64_t stride);

/* Local, and the same on all ranks. For a Gram matrix that is only a model: rounds the row scale to
 * one with which A's kind is quicker, if there is one close by. */
void pd_round_row_scale(const PdEngine *engine, double *row_scale);

#endif
