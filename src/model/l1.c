/* N(w) = |w|, whose prox is the soft threshold, and its one-sided form for w >= 0. */
#include <math.h>

#include "base/vector.h"
#include "model/penalty.h"

static void magnitude(const PdBlocks *blocks, const double *x, double *out) {
    for (int64_t j = 0; j < blocks->count; j++) out[j] = fabs(x[j]);
}

static void soft_threshold(const PdBlocks *blocks, double step, const double *base,
                           const double *offset, double *restrict w) {
    for (int64_t j = 0; j < blocks->count; j++) {
        double threshold = step * blocks->l1[j];
        double above = (base[j] - threshold) + offset[j], below = (base[j] + threshold) + offset[j];
        w[j] = (pd_fmax(above, 0) - pd_fmax(-below, 0)) / (1 + step * blocks->l2[j]);
    }
}

static void jacobian(const PdBlocks *blocks, double step, const double *w, double *isotropic,
                     double *radial) {
    for (int64_t j = 0; j < blocks->count; j++)
        isotropic[j] = (w[j] != 0 ? 1.0 : 0.0) / (1 + step * blocks->l2[j]);
    pd_zero(blocks->count, radial);
}

const PdPenalty pd_l1_penalty = {"l1", false, magnitude, magnitude, soft_threshold, jacobian};

static void one_sided_norm(const PdBlocks *blocks, const double *w, double *out) {
    for (int64_t j = 0; j < blocks->count; j++) out[j] = w[j] < 0 ? INFINITY : w[j];
}

static void positive_part(const PdBlocks *blocks, const double *c, double *out) {
    for (int64_t j = 0; j < blocks->count; j++) out[j] = pd_fmax(c[j], 0);
}

static void one_sided_threshold(const PdBlocks *blocks, double step, const double *base,
                                const double *offset, double *restrict w) {
    for (int64_t j = 0; j < blocks->count; j++)
        w[j] =
            pd_fmax((base[j] - step * blocks->l1[j]) + offset[j], 0) / (1 + step * blocks->l2[j]);
}

const PdPenalty pd_nonnegative_penalty = {
    "nonnegative", true, one_sided_norm, positive_part, one_sided_threshold, jacobian};
