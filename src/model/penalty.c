/* What several penalties share. */
#include "model/penalty.h"

PdConjugate pd_isotropic_conjugate(const PdBlocks *blocks, int64_t g, const double *c, double polar,
                                   double most) {
    (void)c, (void)most;
    double beyond = polar - blocks->l1[g];
    return blocks->l2[g] > 0 ? (PdConjugate){beyond * beyond / (2 * blocks->l2[g]), 0}
                             : (PdConjugate){0, polar / blocks->l1[g]};
}

/* The potential is (1 + step l2) |w|^2 / 2. Summing differences keeps the digits near an optimum.
 */
double pd_unbounded_potential_change(const PdBlocks *blocks, double step, const double *base,
                                     PdProxPoint from, PdProxPoint to) {
    (void)base;
    double sum = 0;
    if (!blocks->start) {
#pragma omp simd reduction(+ : sum)
        for (int64_t j = 0; j < blocks->count; j++)
            sum += (1 + step * blocks->l2[j]) * (to.w[j] - from.w[j]) * (to.w[j] + from.w[j]);
        return sum / 2;
    }
    for (int64_t g = 0; g < blocks->count; g++)
        for (int64_t j = blocks->start[g]; j < blocks->start[g + 1]; j++)
            sum += (1 + step * blocks->l2[g]) * (to.w[j] - from.w[j]) * (to.w[j] + from.w[j]);
    return sum / 2;
}

PdBlocks pd_some_blocks(const PdBlocks *blocks, int64_t first, int64_t end) {
    int64_t origin = pd_blocks_origin(blocks, first);
    return (PdBlocks){end - first,
                      blocks->start ? blocks->start + first : NULL,
                      blocks->l1 + first,
                      blocks->l2 + first,
                      blocks->lower ? blocks->lower + origin : NULL,
                      blocks->lower ? blocks->upper + origin : NULL,
                      blocks->group_l1_ratio};
}
