/* The columns on which a solver works, as the model sees them. Each solver has them in the layout
 * that suits it: whole columns on the rank that holds them, or some rows of all of them. */
#ifndef PD_SET_H
#define PD_SET_H

#include "model/fit.h"
#include "store/operator.h"

/* What one rank has of a set. The intercept's column and the covariates follow the last block. */
typedef struct {
    PdColumns columns;
    int64_t *id;          /* the global index; from n for those that follow */
    double *norm_squared; /* under the sample weights */
    PdBlocks blocks;
    int64_t *start;
    double *l1, *l2, *lower, *upper;
} PdSetPart;

/* All that a part has of a column but its entries, to travel between ranks. */
typedef struct {
    int64_t id, closes_block;
    double norm_squared, l1, l2;
    PdInterval bounds;
} PdColumnLabel;

/* All local. */
PdSetPart pd_part_allocate(PdArena *arena, const PdModel *model, PdEngine *engine, int64_t columns,
                           int64_t blocks);
void pd_part_append(PdSetPart *part, PdColumn column, PdColumnLabel label);
/* One for each of its columns. */
void pd_part_labels(const PdSetPart *part, PdColumnLabel *labels);

static inline int64_t pd_columns_in_blocks(const PdSetPart *part) {
    return pd_block_start(part->blocks.start, part->blocks.count);
}

static inline bool pd_is_unpenalised(const PdBlocks *blocks, int64_t g) {
    return blocks->l1[g] == 0 && blocks->l2[g] == 0;
}

typedef struct {
    PdSetPart part;
    /* The same on all ranks. */
    bool whole;   /* it holds all of A, unscaled */
    bool is_tall; /* it has so few columns for its rows that their whole Gram matrix is cheap */
    int64_t total_columns, version;
    double mean_norm_squared;
    double mean_cost; /* of a product with one whole column, in dense entries */
    double mean_bytes, mean_l2;
    /* If A is an operator: its part, and the number of all its columns. */
    PdOperatorColumns by_products;
    int64_t width;

    /* With many outputs, w has a row of them for each column. Else `outputs` may be 0. */
    int outputs;
    PdBlocks wide_blocks; /* the part's, over those coefficients */
    bool is_separable;
    double *by_output; /* room for w, with all of one output together */
    PdVectors vectors;
} PdSet;

/* Local. Sets the rest of those, once the set is laid out. A failure is left in the arena. */
void pd_widen_set(PdSet *set, PdArena *arena, const PdModel *model);

static inline int64_t pd_set_outputs(const PdSet *set) {
    return set->outputs > 1 ? set->outputs : 1;
}

/* The length of w on this rank, and the penalty's blocks in it. */
static inline int64_t pd_coefficients(const PdSet *set) {
    return set->part.columns.count * pd_set_outputs(set);
}

static inline const PdBlocks *pd_set_blocks(const PdSet *set) {
    return set->outputs > 1 ? &set->wide_blocks : &set->part.blocks;
}

static inline int64_t pd_coefficients_in_blocks(const PdSet *set) {
    return pd_columns_in_blocks(&set->part) * pd_set_outputs(set);
}

/* Collective. z = A w */
void pd_apply(const PdSet *set, const PdSpace *space, const double *w, double *z);
/* Collective. c = A' v, once the space's sums are finished. */
void pd_apply_transpose_later(const PdSet *set, const PdSpace *space, const double *v, double *c);
/* Local. The penalty's prox, with the columns after the blocks passed through. */
void pd_set_prox(const PdSet *set, const PdPenalty *penalty, double step, const double *base,
                 const double *offset, double *w);

#endif
