/* Exact products of byte columns with 16-bit vectors. The set gives BYTE_VECTORS, the most vectors
 * in a tile, and byte_tile. */
#ifndef PD_LOOPS_BYTES_H
#define PD_LOOPS_BYTES_H

#include "store/kernels/loops/vector.h"

typedef struct {
    const char *columns[TILE_COLUMNS];
    int count; /* of real columns; the others repeat the last */
    /* Row i fetches ahead + i * ahead_bytes. */
    const char *ahead;
    int64_t ahead_bytes;
} ByteTile;

/* Adds the products over these rows to `out`. The vectors lie rows.m apart. */
INLINE void byte_tile(pardal_type type, int depth, const ByteTile *tile, PdRowRange rows,
                      const int16_t *vectors, double *out, int64_t stride);

INLINE void byte_strip(pardal_type type, int depth, const ByteTile *tile, PdRowRange all,
                       const int16_t *vectors, double *out, int64_t stride) {
    for (PdRowRange rows = all; rows.first < all.end; rows.first = rows.end) {
        rows.end =
            pd_block_end(rows.first, all.end, type == PARDAL_INT8 ? 2 * SAFE_ROWS : SAFE_ROWS);
        byte_tile(type, depth, tile, rows, vectors, out, stride);
    }
}

INLINE void byte_strips(pardal_type type, int m, PdRowRange rows, const void *const *columns,
                        int count, const int16_t *vectors, int vector_count, double *out,
                        int64_t stride) {
    enum { PREFETCH_COLUMNS = 8 };
    /* Columns mostly follow one another in memory. */
    ByteTile tile = {.count = (int)pd_min(TILE_COLUMNS, count),
                     .ahead = (const char *)columns[0] + (int64_t)PREFETCH_COLUMNS * m,
                     .ahead_bytes = TILE_COLUMNS};
    for (int j = 0; j < TILE_COLUMNS; j++) tile.columns[j] = columns[pd_min(j, count - 1)];
    int depth = 0;
    for (int64_t v = 0, pass = 0; v < vector_count; v += depth, pass++) {
        /* With enough passes, each fetches one column of the next tile. */
        if (vector_count >= TILE_COLUMNS * BYTE_VECTORS) {
            int64_t next = TILE_COLUMNS + pass % TILE_COLUMNS;
            tile.ahead = next < count ? columns[next] : (const char *)columns[0] + next * m;
            tile.ahead_bytes = 1;
        }
        const int16_t *x = vectors + v * rows.m;
        if (vector_count - v >= BYTE_VECTORS)
            byte_strip(type, depth = BYTE_VECTORS, &tile, rows, x, out + v * stride, stride);
        else if (BYTE_VECTORS > 2 && vector_count - v >= 2)
            byte_strip(type, depth = 2, &tile, rows, x, out + v * stride, stride);
        else
            byte_strip(type, depth = 1, &tile, rows, x, out + v * stride, stride);
    }
}

KERNEL void byte_dots(pardal_type type, int m, const void *const *columns, int count,
                      const int16_t *vectors, int64_t vector_stride, int vector_count, double *out,
                      int64_t stride) {
    for (int64_t v = 0; v < vector_count; v++) {
        pd_zero(count, out + v * stride);
        for (int j = 0; j < count && m < PD_BYTE_ROWS; j++)
            for (int i = 0; i < m; i++)
                out[v * stride + j] +=
                    pd_entry(type, columns[j], i) * vectors[v * vector_stride + i];
    }
    int64_t most = pd_cached_rows(vector_count * (int64_t)sizeof(int16_t), 2048);
    for (PdRowRange rows = {.m = vector_stride}; rows.first < m && m >= PD_BYTE_ROWS;
         rows.first = rows.end) {
        rows.end = pd_block_end(rows.first, m, most);
        for (int j = 0; j < count; j += TILE_COLUMNS)
            if (type == PARDAL_INT8)
                byte_strips(PARDAL_INT8, m, rows, columns + j, count - j, vectors, vector_count,
                            out + j, stride);
            else
                byte_strips(PARDAL_UINT8, m, rows, columns + j, count - j, vectors, vector_count,
                            out + j, stride);
    }
}

#endif
