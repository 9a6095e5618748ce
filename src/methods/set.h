/* The columns on which a method works, as the model sees them. */
#ifndef PD_SET_H
#define PD_SET_H

#include "model/fit.h"

/* One rank's part. On rank 0 the intercept's column and the covariates follow the last block. */
typedef struct {
    PdColumns columns;
    int64_t *id;          /* the global index; from n for those that follow */
    double *norm_squared; /* under the sample weights */
    PdBlocks blocks;
    int64_t *start;
    double *l1, *l2;
} PdSetPart;

/* Local. */
PdSetPart pd_part_take(PdArena *arena, PdEngine *engine, int64_t columns, int64_t blocks,
                       bool grouped);
void pd_part_append(PdSetPart *part, PdColumn column, int64_t id, double norm_squared);
/* Makes a block of the columns appended since the last one. */
void pd_part_close_block(PdSetPart *part, double l1, double l2);

static inline int64_t pd_columns_in_blocks(const PdSetPart *part) {
    return pd_block_start(part->blocks.start, part->blocks.count);
}

typedef struct {
    PdSetPart part;
    /* The same on all ranks. */
    bool whole;   /* it holds all of A, unscaled */
    bool is_tall; /* it has so few columns for its rows that their whole Gram matrix is cheap */
    int64_t total_columns, version;
    double mean_norm_squared;
    double mean_cost; /* of a product with one column, in dense entries */
} PdSet;

/* Collective. z = A w. */
void pd_set_apply(const PdSet *set, PdComm *comm, const double *w, double *z);
/* Local. The penalty's prox, with the columns after the blocks passed through. */
void pd_set_prox(const PdSet *set, const PdPenalty *penalty, double step, const double *base,
                 const double *offset, double *w);

#endif
