/* Products with A diag(weight) A' in float32, for columns of float32, words or bytes. */
#ifndef PD_LOOPS_NORMAL_H
#define PD_LOOPS_NORMAL_H

#include "store/kernels/loops/vector.h"

INLINE void singles_at(pardal_type type, const char *column, int64_t i, Singles out[PER_LINE]) {
    if (type != PARDAL_FLOAT32) {
        widen_bytes(type, column + (type == PD_WORDS ? 2 * i : i), out);
        return;
    }
    UNROLLED for (int64_t k = 0; k < PER_LINE; k++) {
        out[k] = load_singles((const float *)column + i + k * SINGLE_LANES);
    }
}

/* One loop adds the last four columns to y while it takes the products of the next four. */
typedef struct {
    const char *last[TILE_COLUMNS], *next[TILE_COLUMNS];
    Singles factor[TILE_COLUMNS], sums[TILE_COLUMNS];
} Relay;

INLINE void relay_step(pardal_type type, Relay *relay, int64_t i, const float *p, float *y) {
    Singles x[PER_LINE], sum[PER_LINE], a[PER_LINE];
    singles_at(PARDAL_FLOAT32, (const char *)p, 0, x);
    singles_at(PARDAL_FLOAT32, (const char *)y, 0, sum);
    UNROLLED for (int j = 0; j < TILE_COLUMNS; j++) {
        singles_at(type, relay->next[j], i, a);
        UNROLLED for (int k = 0; k < PER_LINE; k++) relay->sums[j] =
            multiply_add_singles(a[k], x[k], relay->sums[j]);
        singles_at(type, relay->last[j], i, a);
        UNROLLED for (int k = 0; k < PER_LINE; k++) sum[k] =
            multiply_add_singles(a[k], relay->factor[j], sum[k]);
    }
    UNROLLED for (int64_t k = 0; k < PER_LINE; k++) store_singles(y + k * SINGLE_LANES, sum[k]);
}

INLINE double normal_typed(pardal_type type, int m, const PdSingleColumn *columns, int64_t count,
                           const float *p, double p_sum, float *y) {
    Relay relay = {0};
    double constant = 0;
    UNROLLED for (int j = 0; j < TILE_COLUMNS; j++) relay.last[j] = columns->entries;
    for (int64_t first = 0; first < count + TILE_COLUMNS; first += TILE_COLUMNS) {
        const char *ahead[TILE_COLUMNS];
        UNROLLED for (int j = 0; j < TILE_COLUMNS; j++) {
            relay.sums[j] = (Singles){0};
            relay.next[j] = columns[pd_min(first + j, count - 1)].entries;
            ahead[j] = columns[pd_min(first + TILE_COLUMNS + j, count - 1)].entries;
        }
        uint64_t i = 0;
        for (; i + PD_SINGLE_ROWS < (uint64_t)m; i += PD_SINGLE_ROWS) {
            const char *line =
                ahead[i / PD_SINGLE_ROWS % TILE_COLUMNS] + (type == PD_WORDS ? 2 * i : i);
            if (type != PARDAL_FLOAT32) __builtin_prefetch(line, 0, 2);
            if (type == PD_WORDS) __builtin_prefetch(line + PD_LINE_BYTES, 0, 2);
            relay_step(type, &relay, (int64_t)i, p + i, y + i);
        }
        relay_step(type, &relay, m - PD_SINGLE_ROWS, p + i, y + i);
        double products[TILE_COLUMNS];
        single_totals(relay.sums, products);
        UNROLLED for (int j = 0; j < TILE_COLUMNS; j++) {
            const PdSingleColumn *column = columns + pd_min(first + j, count - 1);
            float factor = first + j < count
                               ? (float)((products[j] - column->shift * p_sum) * column->weight)
                               : 0;
            constant -= factor * column->shift;
            relay.factor[j] = factor - (Singles){0};
            relay.last[j] = relay.next[j];
        }
    }
    return constant;
}

KERNEL double normal_singles(pardal_type type, int m, const PdSingleColumn *columns, int64_t count,
                             const float *p, double p_sum, float *y) {
    return type == PARDAL_FLOAT32 ? normal_typed(PARDAL_FLOAT32, m, columns, count, p, p_sum, y)
           : type == PD_WORDS     ? normal_typed(PD_WORDS, m, columns, count, p, p_sum, y)
           : type == PARDAL_INT8  ? normal_typed(PARDAL_INT8, m, columns, count, p, p_sum, y)
                                  : normal_typed(PARDAL_UINT8, m, columns, count, p, p_sum, y);
}

#endif
