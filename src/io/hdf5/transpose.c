#include "io/hdf5/transpose.h"

#include <string.h>

#include "base/vector.h"

enum { TILE = 64, LANES = 16 };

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
static void transpose_tile(const char *from, int64_t step, int64_t rows, int64_t columns, char *to,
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

void pd_transpose_bytes(const char *from, int64_t rows, int64_t columns, char *to, int64_t stride) {
#pragma omp parallel for schedule(static) if (rows * columns > 1 << 18)
    for (int64_t j = 0; j < columns; j += TILE)
        for (int64_t i = 0; i < rows; i += TILE)
            transpose_tile(from + i * columns + j, columns, pd_min(TILE, rows - i),
                           pd_min(TILE, columns - j), to + j * stride + i, stride);
}
