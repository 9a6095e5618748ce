/* Exact work on genotypes. Each call is looked up in a table of its column's four values, which
 * holds the shift, the scale and the value of a missing call, so none of those costs anything.
 *
 * The set gives RealTable and SingleTable, functions that set them, and look_up_reals and
 * look_up_singles, which give vector k of a step's values. The rows after the last whole step are
 * taken one by one. */
#ifndef PD_LOOPS_CALLS_H
#define PD_LOOPS_CALLS_H

#include "store/kernels/loops/vector.h"

enum {
    CALL_STEP = 16,
    STEP_BYTES = CALL_STEP / PD_CALLS_PER_BYTE,
    STEP_VECTORS = CALL_STEP / LANES
};
enum { LINE_CALLS = PD_LINE_BYTES * PD_CALLS_PER_BYTE };

typedef struct {
    RealTable table;
    double values[PD_CODES];
    const uint8_t *calls;
} Lookup;

INLINE void set_lookup(Lookup *lookup, const PdColumn *column, double factor) {
    UNROLLED for (int code = 0; code < PD_CODES; code++) {
        lookup->values[code] =
            (pd_value_of_code(code, column->stored.fill) - column->shift) * factor;
    }
    set_real_table(&lookup->table, lookup->values);
    lookup->calls = column->stored.values;
}

/* Vector k of the step that starts at row i. */
INLINE Reals call_reals(const Lookup *lookup, int64_t i, int64_t k) {
    return look_up_reals(&lookup->table, lookup->calls + (i >> 2), k);
}

INLINE double call_real(const Lookup *lookup, int64_t i) {
    return lookup->values[pd_code_at(lookup->calls, i)];
}

/* The next tile's columns lie anywhere, so the CPU would not fetch them by itself. */
INLINE void fetch_calls(const PdColumn *next, int64_t count, int64_t i) {
    UNROLLED for (int j = 0; j < TILE_COLUMNS; j++) {
        if (j < count) __builtin_prefetch((const char *)next[j].stored.values + (i >> 2), 0, 2);
    }
}

INLINE void call_dots_step(int width, int depth, const Lookup *tile, const double *vectors,
                           int64_t m, int64_t i, Reals sums[][TILE_COLUMNS]) {
    UNROLLED for (int64_t k = 0; k < STEP_VECTORS; k++) {
        UNROLLED for (int j = 0; j < width; j++) {
            Reals a = call_reals(tile + j, i, k);
            UNROLLED for (int v = 0; v < depth; v++) {
                sums[v][j] = multiply_add(a, load(vectors + v * m + i + k * LANES), sums[v][j]);
            }
        }
    }
}

/* Takes the first `width` of `count` columns. */
INLINE void call_dots_tile(int width, int depth, PdRowRange rows, const PdColumn *columns,
                           int count, const double *vectors, double *out, int64_t stride) {
    Lookup tile[TILE_COLUMNS];
    UNROLLED for (int j = 0; j < width; j++) set_lookup(tile + j, columns + j, 1);
    Reals sums[TILE_VECTORS][TILE_COLUMNS] = {0};
    int64_t i = rows.first;
    while (i + CALL_STEP <= rows.end) {
        fetch_calls(columns + width, count - width, i);
        for (int64_t end = pd_min(rows.end, i + LINE_CALLS); i + CALL_STEP <= end; i += CALL_STEP)
            call_dots_step(width, depth, tile, vectors, rows.m, i, sums);
    }
    UNROLLED for (int v = 0; v < depth; v++) {
        double four[TILE_COLUMNS];
        totals(sums[v], four);
        for (int j = 0; j < width; j++) {
            for (int64_t rest = i; rest < rows.end; rest++)
                four[j] += call_real(tile + j, rest) * vectors[v * rows.m + rest];
            out[v * stride + j] += four[j] * columns[j].scale;
        }
    }
}

INLINE void call_dots_strip(int depth, PdRowRange rows, const PdColumn *columns, int count,
                            const double *vectors, double *out, int64_t stride) {
    int j = 0;
    for (; j + TILE_COLUMNS <= count; j += TILE_COLUMNS)
        call_dots_tile(TILE_COLUMNS, depth, rows, columns + j, count - j, vectors, out + j, stride);
    for (; j < count; j++) call_dots_tile(1, depth, rows, columns + j, 1, vectors, out + j, stride);
}

KERNEL void call_dots(int m, const PdColumn *columns, int count, const double *vectors,
                      int vector_count, double *out, int64_t stride) {
    for (int64_t v = 0; v < vector_count; v++) pd_zero(count, out + v * stride);
    int64_t most = pd_cached_rows(pd_min(TILE_VECTORS, vector_count) * (int64_t)sizeof(double),
                                  PD_PANEL_BYTES);
    for (PdRowRange rows = {.m = m}; rows.first < m; rows.first = rows.end) {
        rows.end = pd_block_end(rows.first, m, most);
        for (int64_t v = 0; v < vector_count; v += TILE_VECTORS) {
            const double *x = vectors + v * m;
            if (vector_count - v == 1)
                call_dots_strip(1, rows, columns, count, x, out + v * stride, stride);
            else if (vector_count - v == 2)
                call_dots_strip(2, rows, columns, count, x, out + v * stride, stride);
            else
                call_dots_strip(3, rows, columns, count, x, out + v * stride, stride);
        }
    }
}

INLINE void add_calls_step(int width, const Lookup *tile, int64_t i, double *restrict y) {
    UNROLLED for (int64_t k = 0; k < STEP_VECTORS; k++) {
        Reals sum = load(y + i + k * LANES);
        UNROLLED for (int j = 0; j < width; j++) sum += call_reals(tile + j, i, k);
        store(y + i + k * LANES, sum);
    }
}

INLINE void add_calls(int width, PdRowRange rows, const Lookup *tile, const PdColumn *next,
                      int next_count, double *restrict y) {
    int64_t i = rows.first;
    while (i + CALL_STEP <= rows.end) {
        fetch_calls(next, next_count, i);
        for (int64_t end = pd_min(rows.end, i + LINE_CALLS); i + CALL_STEP <= end; i += CALL_STEP)
            add_calls_step(width, tile, i, y);
    }
    for (; i < rows.end; i++)
        for (int j = 0; j < width; j++) y[i] += call_real(tile + j, i);
}

INLINE void call_combine_tile(int width, PdRowRange rows, const PdColumn *columns, int count,
                              const double *factor, double *y) {
    Lookup tile[TILE_COLUMNS];
    UNROLLED for (int j = 0; j < width; j++)
        set_lookup(tile + j, columns + j, factor[j] * columns[j].scale);
    add_calls(width, rows, tile, columns + width, count - width, y);
}

KERNEL void call_combine(int m, const PdColumn *columns, const double *factor, int count,
                         double *y) {
    for (PdRowRange rows = {.m = m}; rows.first < m; rows.first = rows.end) {
        rows.end = pd_block_end(rows.first, m, PD_CACHED_BYTES / sizeof(double));
        int j = 0;
        for (; j + TILE_COLUMNS <= count; j += TILE_COLUMNS)
            call_combine_tile(TILE_COLUMNS, rows, columns + j, count - j, factor + j, y);
        for (; j < count; j++) call_combine_tile(1, rows, columns + j, 1, factor + j, y);
    }
}

KERNEL void call_add_squares(int m, const PdColumn *column, double weight, double *y) {
    Lookup squares;
    set_lookup(&squares, column, column->scale);
    for (int code = 0; code < PD_CODES; code++)
        squares.values[code] *= weight * squares.values[code];
    set_real_table(&squares.table, squares.values);
    add_calls(1, (PdRowRange){0, m, m}, &squares, NULL, 0, y);
}

KERNEL void weigh_codes(int m, const void *calls, const double *weight, double sums[PD_CODES]) {
    RealTable is_code[PD_CODES];
    UNROLLED for (int code = 0; code < PD_CODES; code++) {
        set_real_table(is_code + code, (double[]){code == 0, code == 1, code == 2, code == 3});
    }
    Reals lanes[PD_CODES] = {0};
    int64_t i = 0;
    for (; i + CALL_STEP <= m; i += CALL_STEP) {
        UNROLLED for (int64_t k = 0; k < STEP_VECTORS; k++) {
            UNROLLED for (int code = 0; code < PD_CODES; code++) {
                lanes[code] = multiply_add(
                    look_up_reals(is_code + code, (const uint8_t *)calls + (i >> 2), k),
                    load(weight + i + k * LANES), lanes[code]);
            }
        }
    }
    totals(lanes, sums);
    for (; i < m; i++) sums[pd_code_at(calls, i)] += weight[i];
}

INLINE Reals scaled_calls(const Lookup *lookup, const double *row_scale, int64_t i, int64_t k) {
    Reals x = call_reals(lookup, i, k);
    return row_scale ? x * load(row_scale + i + k * LANES) : x;
}

/* `type` is that of `out`. */
INLINE void decode_calls_as(pardal_type type, PdRowRange rows, const PdColumn *column,
                            const double *row_scale, void *restrict out) {
    Lookup lookup;
    set_lookup(&lookup, column, column->scale);
    for (int64_t i = rows.first; i < rows.end; i++) {
        for (; i % PD_CALLS_PER_BYTE == 0 && i + CALL_STEP <= rows.end; i += CALL_STEP) {
            UNROLLED for (int64_t k = 0; k < STEP_VECTORS; k += 2) {
                Reals low = scaled_calls(&lookup, row_scale, i, k),
                      high = scaled_calls(&lookup, row_scale, i, k + 1);
                int64_t at = i - rows.first + k * LANES;
                if (type == PARDAL_FLOAT32)
                    store_singles((float *)out + at, to_singles(low, high));
                else
                    store((double *)out + at, low), store((double *)out + at + LANES, high);
            }
        }
        if (i == rows.end) return;
        double x = call_real(&lookup, i) * (row_scale ? row_scale[i] : 1);
        if (type == PARDAL_FLOAT32)
            ((float *)out)[i - rows.first] = (float)x;
        else
            ((double *)out)[i - rows.first] = x;
    }
}

KERNEL void decode_calls(PdRowRange rows, const PdColumn *column, const double *row_scale,
                         double *out) {
    if (row_scale)
        decode_calls_as(PARDAL_FLOAT64, rows, column, row_scale, out);
    else
        decode_calls_as(PARDAL_FLOAT64, rows, column, NULL, out);
}

KERNEL void narrow_calls(PdRowRange rows, const PdColumn *column, const double *row_scale,
                         float *out) {
    decode_calls_as(PARDAL_FLOAT32, rows, column, row_scale, out);
}

#endif
