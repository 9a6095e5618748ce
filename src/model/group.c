/* N(w) = the Euclidean length of a block, whose prox shrinks the block as a whole. */
#include "base/vector.h"
#include "model/penalty.h"

static double squared_length(const PdBlocks *blocks, int64_t g, const double *x) {
    double sum = 0;
    for (int64_t j = blocks->start[g]; j < blocks->start[g + 1]; j++) sum += x[j] * x[j];
    return sum;
}

static double value(const PdBlocks *blocks, const double *w) {
    double sum = 0;
    for (int64_t g = 0; g < blocks->count; g++) {
        double norm = sqrt(squared_length(blocks, g, w));
        if (norm != 0) sum += norm * (blocks->l1[g] + 0.5 * blocks->l2[g] * norm);
    }
    return sum;
}

static void length(const PdBlocks *blocks, const double *c, double *out) {
    for (int64_t g = 0; g < blocks->count; g++) out[g] = sqrt(squared_length(blocks, g, c));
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
        /* Most blocks are plainly inside their threshold, and need no root. */
        double threshold = step * blocks->l1[g];
        if (moved_squared < 0.999 * threshold * threshold) {
            pd_zero(blocks->start[g + 1] - blocks->start[g], w + blocks->start[g]);
            continue;
        }
        double before = sqrt(squared), after = sqrt(moved_squared), factor = 0;
        if (after > 0) {
            double kept = (before - step * blocks->l1[g]) + growth / (before + after);
            factor = pd_fmax(kept, 0) / (after * (1 + step * blocks->l2[g]));
        }
        pd_scale(blocks->start[g + 1] - blocks->start[g], factor, w + blocks->start[g]);
    }
}

static void jacobian(const PdBlocks *blocks, double step, const double *w, double *diagonal,
                     double *rank_one) {
    for (int64_t g = 0; g < blocks->count; g++) {
        int64_t first = blocks->start[g], end = blocks->start[g + 1];
        double squared = squared_length(blocks, g, w), ridge = 1 + step * blocks->l2[g];
        double threshold = end - first > 1 ? step * blocks->l1[g] : 0;
        double argument = ridge * sqrt(squared) + threshold,
               isotropic = squared > 0 ? sqrt(squared) / argument : 0;
        rank_one[g] = squared > 0 ? threshold / (ridge * argument * squared) : 0;
        for (int64_t j = first; j < end; j++)
            diagonal[j] = threshold > 0 ? isotropic : (squared > 0) / ridge;
    }
}

const PdPenalty pd_group_penalty = {
    value, length, pd_isotropic_conjugate, shrink, pd_unbounded_potential_change, jacobian};
