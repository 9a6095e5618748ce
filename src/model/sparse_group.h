/* The parts of the sparse-group penalty on which bounds build. They take blocks of one too. */
#ifndef PD_SPARSE_GROUP_H
#define PD_SPARSE_GROUP_H

#include "model/penalty.h"

/* A block, whose N(w) is on_entries |w|_1 + on_length |w|_2. */
typedef struct {
    int64_t first, end;
    double on_entries, on_length;
} PdSparseGroup;

static inline PdSparseGroup pd_sparse_group(const PdBlocks *blocks, int64_t g) {
    int64_t first = pd_block_start(blocks->start, g), end = pd_block_start(blocks->start, g + 1);
    double share = end - first > 1 ? blocks->group_l1_ratio : 1;
    return (PdSparseGroup){first, end, end - first > 1 ? share / sqrt((double)(end - first)) : 1,
                           1 - share};
}

/* The polar at those entries of c that may go further than `least_reach` in their direction. */
double pd_sparse_group_polar(const PdBlocks *blocks, int64_t g, const double *c,
                             double least_reach);
double pd_sparse_group_value(const PdBlocks *blocks, const double *w);
/* An entry at one of its bounds has a diagonal of 0. */
void pd_sparse_group_jacobian(const PdBlocks *blocks, double step, const double *w,
                              double *diagonal, double *rank_one);

#endif
