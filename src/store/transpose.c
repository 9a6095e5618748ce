#include "store/transpose.h"

#include <stdbool.h>
#include <string.h>

#include "base/vector.h"

enum { TILE = 64, LANES = 16, CACHE_LINE = 64, ROWS_AHEAD = 2, COLUMNS_AHEAD = 3 };
/* A tile of floats has long rows; the padding keeps them in different sets of
 * the cache. A band of rows is shared out whole, so that few columns still give every thread work.
 */
enum { FLOAT_ROWS = 64, FLOAT_PITCH = PD_TRANSPOSE_COLUMNS * 8 + CACHE_LINE, BAND_ROWS = 2048 };
enum { LEAST_THREADED_ENTRIES = 1 << 18 };

typedef char Lanes __attribute__((vector_size(LANES)));

/* Compilers make one instruction of each half. */
static inline void interleave(Lanes a, Lanes b, Lanes *low, Lanes *high) {
    *low = (Lanes){a[0], b[0], a[1], b[1], a[2], b[2], a[3], b[3],
                   a[4], b[4], a[5], b[5], a[6], b[6], a[7], b[7]};
    *high = (Lanes){a[8],  b[8],  a[9],  b[9],  a[10], b[10], a[11], b[11],
                    a[12], b[12], a[13], b[13], a[14], b[14], a[15], b[15]};
}

static inline void shuffle(const Lanes *from, Lanes *to) {
#pragma GCC unroll 8
    for (int64_t k = 0; k < LANES / 2; k++)
        interleave(from[k], from[k + LANES / 2], &to[2 * k], &to[2 * k + 1]);
}

/* Four perfect shuffles transpose 16 x 16. */
static void transpose_square(const char *from, int64_t step, char *to) {
    Lanes lines[LANES], mixed[LANES];
    for (int64_t k = 0; k < LANES; k++) memcpy(&lines[k], from + k * step, LANES);
    shuffle(lines, mixed);
    shuffle(mixed, lines);
    shuffle(lines, mixed);
    shuffle(mixed, lines);
    for (int64_t k = 0; k < LANES; k++) memcpy(to + k * TILE, &lines[k], LANES);
}

/* Goes through a tile in the cache, so that each line of either side is visited once. */
static void transpose_bytes(const char *from, int64_t step, int64_t rows, int64_t columns, char *to,
                            int64_t stride) {
    char tile[TILE * TILE];
    int64_t whole_rows = rows / LANES * LANES, whole_columns = columns / LANES * LANES;
    for (int64_t i = 0; i < whole_rows; i += LANES)
        for (int64_t j = 0; j < whole_columns; j += LANES)
            transpose_square(from + i * step + j, step, tile + j * TILE + i);
    for (int64_t i = 0; i < rows; i++)
        for (int64_t j = i < whole_rows ? whole_columns : 0; j < columns; j++)
            tile[j * TILE + i] = from[i * step + j];
    for (int64_t j = 0; j < columns && rows == TILE; j++)
        memcpy(to + j * stride, tile + j * TILE, TILE);
    for (int64_t j = 0; j < columns && rows < TILE; j++)
        memcpy(to + j * stride, tile + j * TILE, (size_t)rows);
}

/* Neither side's next run follows its last, so the processor would not fetch it by itself. */
static inline void prefetch_run(const char *start, int64_t bytes) {
    for (int64_t k = 0; k < bytes; k += CACHE_LINE) __builtin_prefetch(start + k);
}

static inline void transpose_floats(int64_t size, const char *from, int64_t step, int64_t rows,
                                    int64_t columns, char *to, int64_t stride) {
    char tile[FLOAT_ROWS][FLOAT_PITCH];
    for (int64_t i = 0; i < rows; i++) {
        if (i + ROWS_AHEAD < rows)
            prefetch_run(from + (i + ROWS_AHEAD) * step * size, columns * size);
        memcpy(tile[i], from + i * step * size, (size_t)(columns * size));
    }
    for (int64_t j = 0; j < columns; j++) {
        if (j + COLUMNS_AHEAD < columns)
            prefetch_run(to + (j + COLUMNS_AHEAD) * stride * size, rows * size);
#pragma GCC unroll 8
        for (int64_t i = 0; i < rows; i++)
            memcpy(to + (j * stride + i) * size, &tile[i][j * size], (size_t)size);
    }
}

void pd_transpose(PdRowMajor from, char *to, int64_t stride) {
    int64_t size = (int64_t)from.size, height = size == 1 ? TILE : FLOAT_ROWS,
            width = size == 1 ? TILE : PD_TRANSPOSE_COLUMNS;
    bool threaded = from.rows * from.columns > LEAST_THREADED_ENTRIES;
#pragma omp parallel for collapse(2) schedule(static) if (threaded)
    for (int64_t j = 0; j < from.columns; j += width)
        for (int64_t band = 0; band < from.rows; band += BAND_ROWS)
            for (int64_t i = band; i < pd_min(band + BAND_ROWS, from.rows); i += height) {
                const char *source = from.values + (i * from.stride + j) * size;
                char *target = to + (j * stride + i) * size;
                int64_t rows = pd_min(height, from.rows - i),
                        columns = pd_min(width, from.columns - j);
                /* Constant sizes, so that each case compiles to a plain loop. */
                if (size == sizeof(double))
                    transpose_floats(sizeof(double), source, from.stride, rows, columns, target,
                                     stride);
                else if (size == sizeof(float))
                    transpose_floats(sizeof(float), source, from.stride, rows, columns, target,
                                     stride);
                else
                    transpose_bytes(source, from.stride, rows, columns, target, stride);
            }
}
