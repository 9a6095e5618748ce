/* Blocks of the Gram matrix of whole columns that lie on many ranks. */
#ifndef PD_GRAM_BLOCK_H
#define PD_GRAM_BLOCK_H

#include "base/comm.h"
#include "store/columns.h"

typedef struct {
    PdArena arena;
    int width;       /* the most columns that `entries` may have */
    double *entries; /* the block: row after row */
    struct PdGramWork *work;
} PdGramBlock;

/* Rows [0, end) and columns [first, end) of B' diag(row_scale)^2 B. Column p of B is
 * columns->at[own[p]] on the one rank where own[p] is not -1. */
typedef struct {
    PdComm *comm;
    const PdColumns *columns;
    const int64_t *own;
    const double *row_scale;
    int first, end;
} PdGramRequest;

/* Local. Makes room for blocks of `rows` rows. */
pardal_code pd_gram_block_reserve(PdGramBlock *block, PdEngine *engine, int64_t rows, int ranks);
/* Local. About what that takes. */
double pd_gram_block_bytes(int m, double rows, int ranks);

/* Collective. Every rank gets the block. */
void pd_gram_block_compute(PdGramBlock *block, const PdGramRequest *request);

#endif
