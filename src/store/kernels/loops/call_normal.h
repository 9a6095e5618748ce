/* Products with A diag(weight) A' in float32, for genotypes where they lie. */
#ifndef PD_LOOPS_CALL_NORMAL_H
#define PD_LOOPS_CALL_NORMAL_H

#include "store/kernels/loops/calls.h"

typedef struct {
    SingleTable tables[TILE_COLUMNS];
    const uint8_t *calls[TILE_COLUMNS];
    Singles values[TILE_COLUMNS]; /* the products with p, lane by lane; later the factors */
} SingleTile;

INLINE void single_calls_step(bool adds, SingleTile *tile, const uint8_t *const calls[TILE_COLUMNS],
                              int64_t at, const float *p, float *y) {
    UNROLLED for (int64_t k = 0; k < PER_LINE; k++) {
        Singles x = load_singles((adds ? y : p) + k * SINGLE_LANES);
        UNROLLED for (int j = 0; j < TILE_COLUMNS; j++) {
            Singles a = look_up_singles(tile->tables + j, calls[j] + at, k);
            if (adds)
                x = multiply_add_singles(a, tile->values[j], x);
            else
                tile->values[j] = multiply_add_singles(a, x, tile->values[j]);
        }
        if (adds) store_singles(y + k * SINGLE_LANES, x);
    }
}

/* Takes the products with p, or adds to y. */
INLINE void single_calls_pass(bool adds, int64_t size, SingleTile *tile, const float *p, float *y) {
    int64_t at = 0;
    for (; at + STEP_BYTES <= size; at += STEP_BYTES, p += CALL_STEP, y += CALL_STEP)
        single_calls_step(adds, tile, tile->calls, at, p, y);
    if (at == size) return;
    uint8_t last[TILE_COLUMNS][STEP_BYTES] = {0};
    UNROLLED for (int j = 0; j < TILE_COLUMNS; j++) {
        for (int64_t k = 0; k < STEP_BYTES && at + k < size; k++)
            last[j][k] = tile->calls[j][at + k];
    }
    single_calls_step(adds, tile, (const uint8_t *[]){last[0], last[1], last[2], last[3]}, 0, p, y);
}

KERNEL void call_normal(int m, const PdSingleColumn *columns, int64_t count, const float *p,
                        float *y) {
    int64_t size = pd_call_bytes(m);
    for (int64_t first = 0; first < count; first += TILE_COLUMNS) {
        SingleTile tile;
        UNROLLED for (int j = 0; j < TILE_COLUMNS; j++) {
            const PdSingleColumn *column = columns + pd_min(first + j, count - 1);
            float values[PD_CODES];
            for (int code = 0; code < PD_CODES; code++)
                values[code] = (float)(pd_value_of_code(code, column->fill) - column->shift);
            set_single_table(tile.tables + j, values);
            tile.calls[j] = column->entries;
            tile.values[j] = (Singles){0};
        }
        single_calls_pass(false, size, &tile, p, y);
        double products[TILE_COLUMNS];
        single_totals(tile.values, products);
        UNROLLED for (int j = 0; j < TILE_COLUMNS; j++) {
            tile.values[j] =
                (first + j < count ? (float)(products[j] * columns[first + j].weight) : 0) -
                (Singles){0};
        }
        single_calls_pass(true, size, &tile, p, y);
    }
}

#endif
