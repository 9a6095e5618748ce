/* byte_tile for CPUs that multiply 16-bit words and add them in pairs. */
#ifndef PD_LOOPS_WORD_PAIRS_H
#define PD_LOOPS_WORD_PAIRS_H

#include "store/kernels/loops/bytes.h"

INLINE Bits widen_to_words(pardal_type type, const char *bytes);

INLINE void byte_step(pardal_type type, int depth, const ByteTile *tile, const int16_t *vectors,
                      int64_t vector_stride, int64_t i, Bits mask, Integers sums[][TILE_COLUMNS]) {
    UNROLLED for (int j = 0; j < TILE_COLUMNS; j++) {
        Bits a = widen_to_words(type, tile->columns[j] + i) & mask;
        UNROLLED for (int v = 0; v < depth; v++) {
            sums[v][j] = add_pairs(a, load_bits(vectors + v * vector_stride + i), sums[v][j]);
        }
    }
}

INLINE void byte_tile(pardal_type type, int depth, const ByteTile *tile, PdRowRange rows,
                      const int16_t *vectors, double *out, int64_t stride) {
    Integers sums[BYTE_VECTORS][TILE_COLUMNS] = {0};
    int64_t i = rows.first;
    for (; i + WORD_LANES <= rows.end; i += WORD_LANES) {
        UNROLLED for (int k = 0; k < WORD_LANES; k += PD_LINE_BYTES / TILE_COLUMNS) {
            __builtin_prefetch(tile->ahead + i * tile->ahead_bytes + (int64_t)k * TILE_COLUMNS);
        }
        byte_step(type, depth, tile, vectors, rows.m, i, ~(Bits){0}, sums);
    }
    if (i < rows.end)
        byte_step(type, depth, tile, vectors, rows.m, rows.end - WORD_LANES,
                  last_bytes((rows.end - i) * (int64_t)sizeof(int16_t)), sums);
    UNROLLED for (int v = 0; v < depth; v++) {
        double four[TILE_COLUMNS];
        integer_totals(sums[v], four);
        add_four(four, tile->count, out + v * stride);
    }
}

#endif
