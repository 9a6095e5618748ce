/* N(w) = |w|, whose prox is the soft threshold. */
#include "base/vector.h"
#include "model/penalty.h"

static double value(const PdBlocks *blocks, const double *w) {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int64_t j = 0; j < blocks->count; j++) {
        double size = fabs(w[j]), term = size * (blocks->l1[j] + 0.5 * blocks->l2[j] * size);
        sum += size != 0 ? term : 0; /* a weight may be infinite */
    }
    return sum;
}

static void magnitude(const PdBlocks *blocks, const double *c, double *out) {
    for (int64_t j = 0; j < blocks->count; j++) out[j] = fabs(c[j]);
}

static void soft_threshold(const PdBlocks *blocks, double step, const double *base,
                           const double *offset, double *restrict w) {
    for (int64_t j = 0; j < blocks->count; j++) {
        double threshold = step * blocks->l1[j];
        double above = (base[j] - threshold) + offset[j], below = (base[j] + threshold) + offset[j];
        w[j] = (pd_fmax(above, 0) - pd_fmax(-below, 0)) / (1 + step * blocks->l2[j]);
    }
}

static void jacobian(const PdBlocks *blocks, double step, const double *w, double *diagonal,
                     double *rank_one) {
    for (int64_t j = 0; j < blocks->count; j++)
        diagonal[j] = (w[j] != 0 ? 1.0 : 0.0) / (1 + step * blocks->l2[j]);
    pd_zero(blocks->count, rank_one);
}

const PdPenalty pd_l1_penalty = {
    value,   magnitude, pd_isotropic_conjugate, soft_threshold, pd_unbounded_potential_change,
    jacobian};
