/* A penalty is lambda times a sum over blocks of l1 N(w) + l2 |w|^2 / 2, for some norm N, and may
 * hold w within bounds. All local. */
#ifndef PD_PENALTY_H
#define PD_PENALTY_H

#include <math.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct {
    int64_t count;
    const int64_t *start;        /* count + 1 offsets; NULL where each block is one coefficient */
    const double *l1, *l2;       /* per block, for lambda = 1 */
    const double *lower, *upper; /* per coefficient; both NULL without bounds */
    double group_l1_ratio;       /* the share of N that falls on a group's single entries */
} PdBlocks;

static inline int64_t pd_block_start(const int64_t *start, int64_t block) {
    return start ? start[block] : block;
}

/* How far coefficient j may go in the direction of x. */
static inline double pd_reach(const PdBlocks *blocks, int64_t j, double x) {
    return !blocks->lower ? INFINITY : x > 0 ? blocks->upper[j] : -blocks->lower[j];
}

static inline double pd_within_bounds(const PdBlocks *blocks, int64_t j, double w) {
    double reach = pd_reach(blocks, j, w);
    return fabs(w) <= reach ? w : reach > 0 ? copysign(reach, w) : 0;
}

/* A block's conjugate at s c is at most s times `cost`, for any s up to 1 and 1 / `ratio`. */
typedef struct {
    double cost, ratio;
} PdConjugate;

/* An argument base + offset of the prox, and its value w there. */
typedef struct {
    const double *offset, *w;
} PdProxPoint;

typedef struct {
    /* For lambda = 1. Infinite outside the bounds. */
    double (*value)(const PdBlocks *blocks, const double *w);

    /* The polar of N, for each block, in the directions that the bounds leave open. A block with
     * products c = A' theta stays at 0 if that is at most lambda l1. */
    void (*polar)(const PdBlocks *blocks, const double *c, double *out);
    /* For lambda = 1, of block g, whose polar is given and exceeds l1. The penalty of the optimum
     * is known to be at most `most`. */
    PdConjugate (*conjugate)(const PdBlocks *blocks, int64_t g, const double *c, double polar,
                             double most);

    /* w = the prox of `step` times the penalty, at base + offset. With a large step the argument
     * is mostly threshold, so that comes off `base` first and `offset` keeps its digits. */
    void (*prox)(const PdBlocks *blocks, double step, const double *base, const double *offset,
                 double *w);
    /* The change of the function whose gradient is that prox: |q|^2 / 2 less the Moreau envelope.
     */
    double (*potential_change)(const PdBlocks *blocks, double step, const double *base,
                               PdProxPoint from, PdProxPoint to);
    /* The Jacobian of the prox where its value is w: diag(diagonal), and for each group
     * rank_one v v', with v the entries of w whose diagonal is not 0. */
    void (*jacobian)(const PdBlocks *blocks, double step, const double *w, double *diagonal,
                     double *rank_one);
} PdPenalty;

extern const PdPenalty pd_l1_penalty, pd_group_penalty, pd_sparse_group_penalty, pd_ridge_penalty,
    pd_bounded_penalty;

/* In penalty.c, for those that have no bounds. The first needs a prox that shrinks along w. */
PdConjugate pd_isotropic_conjugate(const PdBlocks *blocks, int64_t g, const double *c, double polar,
                                   double most);
double pd_unbounded_potential_change(const PdBlocks *blocks, double step, const double *base,
                                     PdProxPoint from, PdProxPoint to);

/* Blocks [first, end). Their coefficients are indexed from pd_blocks_origin. */
PdBlocks pd_some_blocks(const PdBlocks *blocks, int64_t first, int64_t end);

static inline int64_t pd_blocks_origin(const PdBlocks *blocks, int64_t first) {
    return blocks->start ? 0 : first;
}

#endif
