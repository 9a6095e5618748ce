/* A run of Givens rotations, each between the next row of a matrix and one that is carried along.
 */
#ifndef PD_LOOPS_ROTATIONS_H
#define PD_LOOPS_ROTATIONS_H

#include "store/kernels/loops/vector.h"

INLINE void rotate_strip(int vectors, const PdRotation *rotations, int count, double *rows,
                         int64_t stride, double *carried) {
    Reals sums[TILE_COLUMNS];
    UNROLLED for (int64_t k = 0; k < vectors; k++) sums[k] = load(carried + k * LANES);
    for (int i = 0; i < count; i++, rows += stride) {
        Reals keep = spread(rotations[i].keep), mix = spread(rotations[i].mix),
              carry = spread(rotations[i].carry);
        UNROLLED for (int64_t k = 0; k < vectors; k++) {
            Reals x = load(rows + k * LANES);
            store(rows + k * LANES, multiply_add(mix, sums[k], keep * x));
            sums[k] = multiply_add(carry, x, sums[k]);
        }
    }
    UNROLLED for (int64_t k = 0; k < vectors; k++) store(carried + k * LANES, sums[k]);
}

KERNEL void rotate(const PdRotation *rotations, int count, double *rows, int64_t stride,
                   int64_t width, double *carried) {
    const int64_t strip = (int64_t)TILE_COLUMNS * LANES;
    int64_t j = 0;
    for (; j + strip <= width; j += strip)
        rotate_strip(TILE_COLUMNS, rotations, count, rows + j, stride, carried + j);
    if (j + strip / 2 <= width) {
        rotate_strip(TILE_COLUMNS / 2, rotations, count, rows + j, stride, carried + j);
        j += strip / 2;
    }
    if (j < width) rotate_strip(1, rotations, count, rows + j, stride, carried + j);
}

#endif
