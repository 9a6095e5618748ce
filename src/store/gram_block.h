/* Blocks of the Gram matrix of columns that lie on many ranks. */
#ifndef PD_GRAM_BLOCK_H
#define PD_GRAM_BLOCK_H

#include "base/stop.h"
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
    /* Where this rank wants row p of the whole symmetric matrix, or NULL. Without this list, every
     * rank gets the block in `entries`. */
    double *const *rows;
    PdStop *stop; /* may be NULL; once it is agreed, the block is left unfinished */
} PdGramRequest;

/* Local. Makes room for blocks of `rows` rows. */
pardal_code pd_gram_block_reserve(PdGramBlock *block, PdEngine *engine, int64_t rows);

/* Collective. */
void pd_gram_block_compute(PdGramBlock *block, const PdGramRequest *request);
/* Collective. The same for all of the matrix, into `rows`, in a way that suits its shape. */
pardal_code pd_gram_whole(PdGramBlock *block, const PdGramRequest *request);

/* Local, and the same on all ranks. For a Gram matrix that is only a model: rounds the row scale to
 * one with which A's kind is quicker, if there is one close by. */
void pd_round_row_scale(const PdEngine *engine, double *row_scale);

#endif
