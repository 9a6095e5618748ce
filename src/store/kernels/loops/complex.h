/* Complex columns, whose entries and vectors have the two parts side by side. A product with f + i
 * g is one with f, and one with (g, -g) whose parts then change places. */
#ifndef PD_LOOPS_COMPLEX_H
#define PD_LOOPS_COMPLEX_H

#include "store/kernels/loops/normal.h"

INLINE Reals swap_parts(Reals x) {
    Reals y;
    UNROLLED for (int k = 0; k < LANES; k += 2) y[k] = x[k + 1], y[k + 1] = x[k];
    return y;
}

INLINE Singles swap_single_parts(Singles x) {
    Singles y;
    UNROLLED for (int k = 0; k < SINGLE_LANES; k += 2) y[k] = x[k + 1], y[k + 1] = x[k];
    return y;
}

INLINE Reals alternate(double x) {
    static const double signs[] = {1, -1, 1, -1, 1, -1, 1, -1};
    return x * load(signs);
}

INLINE Singles alternate_singles(float x) {
    static const float signs[] = {1, -1, 1, -1, 1, -1, 1, -1, 1, -1, 1, -1, 1, -1, 1, -1};
    return x * load_singles(signs);
}

typedef struct {
    const void *values[TILE_COLUMNS];
    Reals real[TILE_COLUMNS], imaginary[TILE_COLUMNS];
} ComplexTile;

INLINE Reals complex_step(pardal_type type, int width, const ComplexTile *tile, int64_t i,
                          Reals sum) {
    Reals crossed = {0};
    UNROLLED for (int j = 0; j < width; j++) {
        Reals a = widen(type, tile->values[j], i);
        LOAD_ONCE(a);
        sum = multiply_add(a, tile->real[j], sum);
        crossed = multiply_add(a, tile->imaginary[j], crossed);
    }
    return sum + swap_parts(crossed);
}

INLINE void complex_combine_tile(pardal_type type, int width, int m, const PdColumn *columns,
                                 const double *real, const double *imaginary, double *restrict y) {
    ComplexTile tile;
    UNROLLED for (int j = 0; j < width; j++) {
        tile.values[j] = columns[j].stored.values;
        tile.real[j] = spread(real[j]), tile.imaginary[j] = alternate(imaginary[j]);
    }
    /* The last step is worked out first, from a y that the others have not yet changed. */
    int64_t last = m - LANES;
    Reals last_sum = complex_step(type, width, &tile, last, load(y + last));
    for (int64_t i = 0; i < last; i += LANES)
        store(y + i, complex_step(type, width, &tile, i, load(y + i)));
    store(y + last, last_sum);
}

INLINE void complex_combine_typed(pardal_type type, int m, const PdColumn *columns,
                                  const double *real, const double *imaginary, int count,
                                  double *y) {
    int j = 0;
    for (; j + TILE_COLUMNS <= count && m >= LANES; j += TILE_COLUMNS)
        complex_combine_tile(type, TILE_COLUMNS, m, columns + j, real + j, imaginary + j, y);
    for (; j < count && m >= LANES; j++)
        complex_combine_tile(type, 1, m, columns + j, real + j, imaginary + j, y);
    for (; j < count; j++)
        for (int i = 0; i < m; i += 2) {
            double a = pd_entry(type, columns[j].stored.values, i),
                   b = pd_entry(type, columns[j].stored.values, i + 1);
            y[i] += real[j] * a - imaginary[j] * b, y[i + 1] += real[j] * b + imaginary[j] * a;
        }
}

KERNEL void complex_combine(int m, const PdColumn *columns, const double *real,
                            const double *imaginary, int count, double *y) {
    if (columns->stored.type == PARDAL_FLOAT32)
        complex_combine_typed(PARDAL_FLOAT32, m, columns, real, imaginary, count, y);
    else
        complex_combine_typed(PARDAL_FLOAT64, m, columns, real, imaginary, count, y);
}

/* As many columns as leave their two sums and two factors each in registers. */
enum { COMPLEX_RELAY = PD_VECTOR_BYTES == 64 ? 4 : 2 };

/* As a Relay. */
typedef struct {
    const char *last[COMPLEX_RELAY], *next[COMPLEX_RELAY];
    Singles factors[2 * COMPLEX_RELAY], sums[2 * COMPLEX_RELAY];
} ComplexRelay;

INLINE void complex_relay_step(pardal_type type, ComplexRelay *relay, int64_t i, const float *p,
                               float *y) {
    Singles a[PER_LINE], crossed[PER_LINE] = {0}, sum[PER_LINE], x[PER_LINE];
    singles_at(PARDAL_FLOAT32, (const char *)p, i, x);
    UNROLLED for (int64_t j = 0; j < COMPLEX_RELAY; j++) {
        singles_at(type, relay->next[j], i, a);
        UNROLLED for (int k = 0; k < PER_LINE; k++) {
            relay->sums[2 * j] = multiply_add_singles(a[k], x[k], relay->sums[2 * j]);
            relay->sums[2 * j + 1] =
                multiply_add_singles(a[k], swap_single_parts(x[k]), relay->sums[2 * j + 1]);
        }
    }
    singles_at(PARDAL_FLOAT32, (const char *)y, i, sum);
    UNROLLED for (int64_t j = 0; j < COMPLEX_RELAY; j++) {
        singles_at(type, relay->last[j], i, a);
        UNROLLED for (int k = 0; k < PER_LINE; k++) {
            sum[k] = multiply_add_singles(a[k], relay->factors[2 * j], sum[k]);
            crossed[k] = multiply_add_singles(a[k], relay->factors[2 * j + 1], crossed[k]);
        }
    }
    UNROLLED for (int64_t k = 0; k < PER_LINE; k++)
        store_singles(y + i + k * SINGLE_LANES, sum[k] + swap_single_parts(crossed[k]));
}

INLINE void complex_normal_typed(pardal_type type, int m, const PdSingleColumn *columns,
                                 int64_t count, const float *p, float *y) {
    ComplexRelay relay = {0};
    UNROLLED for (int j = 0; j < COMPLEX_RELAY; j++) relay.last[j] = columns->entries;
    for (int64_t first = 0; first < count + COMPLEX_RELAY; first += COMPLEX_RELAY) {
        const char *ahead[COMPLEX_RELAY];
        UNROLLED for (int64_t j = 0; j < COMPLEX_RELAY; j++) {
            relay.sums[2 * j] = relay.sums[2 * j + 1] = (Singles){0};
            relay.next[j] = columns[pd_min(first + j, count - 1)].entries;
            ahead[j] = columns[pd_min(first + COMPLEX_RELAY + j, count - 1)].entries;
        }
        for (uint64_t i = 0; i < (uint64_t)m; i += PD_SINGLE_ROWS) {
            if (type != PARDAL_FLOAT32)
                __builtin_prefetch(ahead[i / PD_SINGLE_ROWS % COMPLEX_RELAY] + i, 0, 2);
            complex_relay_step(type, &relay, (int64_t)i, p, y);
        }
        double products[2 * COMPLEX_RELAY];
        UNROLLED for (int64_t j = 0; j < COMPLEX_RELAY; j++) relay.sums[2 * j + 1] *=
            alternate_singles(1);
        UNROLLED for (int j = 0; j < 2 * COMPLEX_RELAY; j += 4)
            single_totals(relay.sums + j, products + j);
        UNROLLED for (int64_t j = 0; j < COMPLEX_RELAY; j++) {
            const PdSingleColumn *column = columns + pd_min(first + j, count - 1);
            double weight = first + j < count ? column->weight : 0, real = products[2 * j],
                   imaginary = products[2 * j + 1];
            relay.factors[2 * j] =
                (float)(weight * (column->shift * real + column->fill * imaginary)) - (Singles){0};
            relay.factors[2 * j + 1] = alternate_singles(
                (float)(weight * (column->fill * real + (1 - column->shift) * imaginary)));
            relay.last[j] = relay.next[j];
        }
    }
}

KERNEL void complex_normal(pardal_type type, int m, const PdSingleColumn *columns, int64_t count,
                           const float *p, float *y) {
    if (type == PARDAL_FLOAT32)
        complex_normal_typed(PARDAL_FLOAT32, m, columns, count, p, y);
    else
        complex_normal_typed(PARDAL_INT8, m, columns, count, p, y);
}

#endif
