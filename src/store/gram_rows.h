/* The Gram matrix of columns whose rows are split. Each rank multiplies its own rows of all of
 * them, and the products are summed. Collective unless marked. */
#ifndef PD_GRAM_ROWS_H
#define PD_GRAM_ROWS_H

#include "base/space.h"
#include "base/stop.h"
#include "store/columns.h"

typedef struct {
    PdArena arena;
    struct PdCross *cross;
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

/* Begins the next few rows and columns from `first`, up to the diagonal. */
void pd_gram_rows_begin(PdGramRows *self, const PdGramMatrix *matrix, int first);
/* Local, once the space's sums are finished. Puts those in place, and returns where they end. */
int pd_gram_rows_finish(const PdGramRows *self, const PdGramMatrix *matrix);

/* All of the matrix, in a way that suits its shape. Once a stop is agreed, it is left unfinished.
 * `stop` may be NULL. */
pardal_code pd_gram_whole(PdGramRows *self, const PdGramMatrix *matrix, PdStop *stop);

/* Local. For a Gram matrix that is only a model: rounds the row scale to one with which A's kind is
 * quicker, if there is one close by. */
void pd_round_row_scale(const PdEngine *engine, double *row_scale);

#endif
