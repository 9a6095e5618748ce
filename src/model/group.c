/* N(w) = the Euclidean length of a block, whose prox shrinks the block as a whole. */
#include <math.h>

#include "base/vector.h"
#include "model/penalty.h"

static double block_dot(const PdBlocks *blocks, int64_t g, const double *x, const double *y) {
    double sum = 0;
    for (int64_t j = blocks->start[g]; j < blocks->start[g + 1]; j++) sum += x[j] * y[j];
    return sum;
}

static void length(const PdBlocks *blocks, const double *x, double *out) {
    for (int64_t g = 0; g < blocks->count; g++) out[g] = sqrt(block_dot(blocks, g, x, x));
}

static void shrink(const PdBlocks *blocks, double step, const double *base, const double *offset,
                   double *w) {
    for (int64_t g = 0; g < blocks->count; g++) {
        double squared = 0, moved_squared = 0, growth = 0;
        for (int64_t j = blocks->start[g]; j < blocks->start[g + 1]; j++) {
            w[j] = base[j] + offset[j];
            squared += base[j] * base[j];
            moved_squared += w[j] * w[j];
            growth += (base[j] + w[j]) * offset[j];
        }
        double before = sqrt(squared), after = sqrt(moved_squared), factor = 0;
        if (after > 0) {
            double excess = (before - step * blocks->l1[g]) + growth / (before + after);
            factor = pd_fmax(excess, 0) / (after * (1 + step * blocks->l2[g]));
        }
        pd_scale(blocks->start[g + 1] - blocks->start[g], factor, w + blocks->start[g]);
    }
}

static void jacobian(const PdBlocks *blocks, double step, const double *w, double *isotropic,
                     double *radial) {
    for (int64_t g = 0; g < blocks->count; g++) {
        double squared = block_dot(blocks, g, w, w), ridge = 1 + step * blocks->l2[g];
        double threshold = step * blocks->l1[g], argument = ridge * sqrt(squared) + threshold;
        isotropic[g] = radial[g] = 0;
        if (squared == 0) continue;
        if (blocks->start[g + 1] - blocks->start[g] == 1) {
            isotropic[g] = 1 / ridge;
        } else {
            isotropic[g] = sqrt(squared) / argument;
            radial[g] = threshold / (ridge * argument * squared);
        }
    }
}

const PdPenalty pd_group_penalty = {"group", false, length, length, shrink, jacobian};
