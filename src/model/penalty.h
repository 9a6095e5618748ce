/* A penalty is a sum over blocks of l1 N(w) + l2 |w|^2 / 2, for some norm or gauge N. With N* its
 * polar, the conjugate is max(N*(c) - l1, 0)^2 / (2 l2), so a penalty need only give N, N* and the
 * prox. All local. */
#ifndef PD_PENALTY_H
#define PD_PENALTY_H

#include <math.h>
#include <stdbool.h>
#include <stdint.h>

typedef struct {
    int64_t count;
    const int64_t *start;  /* count + 1 offsets; NULL where each block is one coefficient */
    const double *l1, *l2; /* per block, for lambda = 1 */
} PdBlocks;

static inline int64_t pd_block_start(const int64_t *start, int64_t block) {
    return start ? start[block] : block;
}

typedef struct {
    const char *name;
    bool one_sided; /* N is infinite for a negative coefficient */

    /* N and N*, one value per block. */
    void (*norm)(const PdBlocks *blocks, const double *w, double *out);
    void (*polar)(const PdBlocks *blocks, const double *c, double *out);

    /* w = the prox of `step` times the penalty, at base + offset. With a large step the argument
     * is mostly threshold, so that comes off `base` first and `offset` keeps its digits. */
    void (*prox)(const PdBlocks *blocks, double step, const double *base, const double *offset,
                 double *w);

    /* The Jacobian of the prox where its value is w: per block, isotropic I + radial w w'. */
    void (*jacobian)(const PdBlocks *blocks, double step, const double *w, double *isotropic,
                     double *radial);
} PdPenalty;

extern const PdPenalty pd_l1_penalty, pd_nonnegative_penalty, pd_group_penalty;

/* The penalty of one block, given N(w). */
static inline double pd_block_penalty(double norm, double l1, double l2) {
    return isinf(norm) ? norm : norm * (l1 + 0.5 * l2 * norm);
}

/* The conjugate for one block, given N*(c). Where l2 = 0 it is a constraint, left out here. */
static inline double pd_conjugate(double polar, double l1, double l2) {
    return polar > l1 && l2 > 0 ? (polar - l1) * (polar - l1) / (2 * l2) : 0;
}

#endif
