/* l1 = 0, which leaves l2 |w|^2 / 2. No coefficient is 0, and the prox only scales. The polar is
 * that of the elastic net which it is the limit of, and says where a path starts. */
#include "base/vector.h"
#include "model/penalty.h"

static double squared_length(const PdBlocks *blocks, int64_t g, const double *x) {
    int64_t first = pd_block_start(blocks->start, g);
    return pd_dot(pd_block_start(blocks->start, g + 1) - first, x + first, x + first);
}

static double value(const PdBlocks *blocks, const double *w) {
    double sum = 0;
    for (int64_t g = 0; g < blocks->count; g++) sum += blocks->l2[g] * squared_length(blocks, g, w);
    return sum / 2;
}

static void length(const PdBlocks *blocks, const double *c, double *out) {
    for (int64_t g = 0; g < blocks->count; g++) out[g] = sqrt(squared_length(blocks, g, c));
}

static void scale(const PdBlocks *blocks, double step, const double *base, const double *offset,
                  double *w) {
    for (int64_t g = 0, j = pd_block_start(blocks->start, 0); g < blocks->count; g++)
        for (; j < pd_block_start(blocks->start, g + 1); j++)
            w[j] = (base[j] + offset[j]) / (1 + step * blocks->l2[g]);
}

static void jacobian(const PdBlocks *blocks, double step, const double *w, double *diagonal,
                     double *rank_one) {
    (void)w;
    for (int64_t g = 0, j = pd_block_start(blocks->start, 0); g < blocks->count; g++)
        for (; j < pd_block_start(blocks->start, g + 1); j++)
            diagonal[j] = 1 / (1 + step * blocks->l2[g]);
    pd_zero(blocks->count, rank_one);
}

const PdPenalty pd_ridge_penalty = {
    value, length, pd_isotropic_conjugate, scale, pd_unbounded_potential_change, jacobian};
