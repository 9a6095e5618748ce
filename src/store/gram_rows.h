/* The Gram matrix of columns whose rows are split. Each rank multiplies its own rows of all of
 * them, and the products are summed. Collective unless marked. */
#ifndef PD_GRAM_ROWS_H
#define PD_GRAM_ROWS_H

#include "base/space.h"
#include "base/stop.h"
#include "store/columns.h"

/* Scratch, which may serve many matrices. */
typedef struct {
    PdArena arena;
    struct PdCross *cross;
    int64_t order;
} PdGramRows;

/* B' diag(row_scale)^2 B, where column p of B is columns->at[order[p]]. */
typedef struct {
    const PdSpace *space;
    const PdColumns *columns;
    const int64_t *order;
    int count;
    const double *row_scale;
    double *const *rows; /* where this rank wants each row of the symmetric matrix, or NULL */
    double *diagonal;    /* on every rank */
} PdGramMatrix;

/* Local. Makes room for a matrix of this order. */
pardal_code pd_gram_rows_reserve(PdGramRows *self, PdEngine *engine, int64_t order);
/* Local. What that takes for so many rows on one thread, whatever the order. */
double pd_gram_rows_bytes(PdFormat format, double rows);

/* What it takes for that order, beside its rows. */
double pd_gram_batch_bytes(double order);

/* Some rows and columns of a matrix, up to the diagonal. */
typedef struct {
    int first, end;
    int64_t stride;
    double *products;
} PdGramBatch;

/* Local. This rank's term of the next few from `first`. It lies in the scratch. */
PdGramBatch pd_gram_batch(PdGramRows *self, const PdGramMatrix *matrix, int first);
static inline int64_t pd_batch_length(const PdGramBatch *batch) {
    return (batch->end - batch->first) * batch->stride;
}
/* Local. Puts those in place, once they are summed. */
void pd_gram_take_batch(const PdGramMatrix *matrix, const PdGramBatch *batch);

/* All of the matrix, in a way that suits its shape. Once a stop is agreed, it is left unfinished.
 * `stop` may be NULL. */
pardal_code pd_gram_whole(PdGramRows *self, const PdGramMatrix *matrix, PdStop *stop);

/* Local. For a Gram matrix that is only a model: rounds the row scale to one with which A's kind is
 * quicker, if there is one close by. */
void pd_round_row_scale(const PdEngine *engine, double *row_scale);

#endif
