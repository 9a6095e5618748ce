/* Dense columns, read where they lie, with a few vectors. */
#ifndef PD_LOOPS_COLUMNS_H
#define PD_LOOPS_COLUMNS_H

#include "store/kernels/loops/calls.h"

#define BY_DENSE_TYPE(function, type, ...)                                                         \
    ((type) == PARDAL_DOSAGES ? function(PARDAL_DOSAGES, __VA_ARGS__)                              \
     : (type) == PD_WORDS     ? function(PD_WORDS, __VA_ARGS__)                                    \
                              : PD_BY_TYPE(function, type, __VA_ARGS__))

/* The entries from row i, less the shift. Only dosages have a use for the fill, and words have no
 * shift. */
INLINE Reals shifted(pardal_type type, const void *values, int64_t i, Reals shift, Reals fill) {
    Reals x = widen(type, values, i);
    if (type != PARDAL_DOSAGES) return type == PD_WORDS ? x : x - shift;
    Bits is_gap = (Bits)(x > PD_DOSAGE_TWO),
         present = (Bits)multiply_add(x, spread(1.0 / PD_DOSAGE_ONE), -shift);
    return (Reals)((is_gap & (Bits)(fill - shift)) | (~is_gap & present));
}

INLINE Reals shifted_at(pardal_type type, PdColumn column, int64_t i) {
    return shifted(type, column.stored.values, i, spread(column.shift), spread(column.stored.fill));
}

typedef struct {
    const void *values[TILE_COLUMNS];
    Reals shift[TILE_COLUMNS], fill[TILE_COLUMNS];
} Tile;

INLINE Tile tile_of(int width, const PdColumn *columns) {
    Tile tile = {0};
    UNROLLED for (int j = 0; j < width; j++) {
        tile.values[j] = columns[j].stored.values;
        tile.shift[j] = spread(columns[j].shift);
        tile.fill[j] = spread(columns[j].stored.fill);
    }
    return tile;
}

static inline double shifted_entry(const PdColumn *column, int64_t i) {
    return pd_stored_value(column, (int)i) - column->shift;
}

/* Adds the last `lanes` of the rows from i. */
INLINE void dots_step(pardal_type type, int width, int depth, const Tile *tile,
                      const double *vectors, int64_t m, int64_t i, int64_t lanes,
                      Reals sums[][TILE_COLUMNS]) {
    UNROLLED for (int j = 0; j < width; j++) {
        Reals a = shifted(type, tile->values[j], i, tile->shift[j], tile->fill[j]);
        if (lanes < LANES) a = keep_last(a, lanes);
        UNROLLED for (int v = 0; v < depth; v++) {
            sums[v][j] = multiply_add(a, load(vectors + v * m + i), sums[v][j]);
        }
    }
}

INLINE void dots_tile(pardal_type type, int width, int depth, PdRowRange rows,
                      const PdColumn *columns, const double *vectors, double *out, int64_t stride) {
    Tile tile = tile_of(width, columns);
    Reals sums[TILE_VECTORS][TILE_COLUMNS] = {0};
    int64_t i = rows.first;
    /* With one vector, two sums per column hide the latency of an addition. */
    for (; depth == 1 && i + LANES + LANES <= rows.end; i += LANES + LANES) {
        dots_step(type, width, 1, &tile, vectors, rows.m, i, LANES, sums);
        dots_step(type, width, 1, &tile, vectors, rows.m, i + LANES, LANES, sums + 1);
    }
    UNROLLED for (int j = 0; j < width; j++) sums[0][j] += sums[1][j];
    for (; i + LANES <= rows.end; i += LANES)
        dots_step(type, width, depth, &tile, vectors, rows.m, i, LANES, sums);
    if (i < rows.end)
        dots_step(type, width, depth, &tile, vectors, rows.m, rows.end - LANES, rows.end - i, sums);
    UNROLLED for (int v = 0; v < depth; v++) {
        double four[TILE_COLUMNS];
        totals(sums[v], four);
        UNROLLED for (int j = 0; j < width; j++) out[v * stride + j] += four[j] * columns[j].scale;
    }
}

INLINE void few_dots_typed(pardal_type type, PdRowRange rows, const PdColumn *columns, int count,
                           const double *vectors, int vector_count, double *out, int64_t stride) {
    int j = 0;
    for (; j + TILE_COLUMNS <= count; j += TILE_COLUMNS) {
        if (vector_count == 1)
            dots_tile(type, TILE_COLUMNS, 1, rows, columns + j, vectors, out + j, stride);
        else if (vector_count == 2)
            dots_tile(type, TILE_COLUMNS, 2, rows, columns + j, vectors, out + j, stride);
        else
            dots_tile(type, TILE_COLUMNS, 3, rows, columns + j, vectors, out + j, stride);
    }
    for (; j < count; j++)
        for (int64_t v = 0; v < vector_count; v++)
            dots_tile(type, 1, 1, rows, columns + j, vectors + v * rows.m, out + v * stride + j, 0);
}

KERNEL void dots(int m, const PdColumn *columns, int count, const double *vectors, int vector_count,
                 double *out, int64_t stride) {
    for (int64_t v = 0; v < vector_count; v++) {
        pd_zero(count, out + v * stride);
        for (int j = 0; j < count && m < LANES; j++)
            for (int i = 0; i < m; i++)
                out[v * stride + j] +=
                    shifted_entry(columns + j, i) * columns[j].scale * vectors[v * m + i];
    }
    int64_t most = pd_cached_rows(vector_count * (int64_t)sizeof(double), PD_PANEL_BYTES),
            width = vector_count > TILE_VECTORS ? TILE_COLUMNS
                                                : count; /* cached for the next vectors */
    for (PdRowRange rows = {.m = m}; rows.first < m && m >= LANES; rows.first = rows.end) {
        rows.end = pd_block_end(rows.first, m, most);
        for (int64_t j = 0; j < count; j += width)
            for (int64_t v = 0; v < vector_count; v += TILE_VECTORS)
                BY_DENSE_TYPE(few_dots_typed, columns->stored.type, rows, columns + j,
                              (int)pd_min(width, count - j), vectors + v * m,
                              (int)pd_min(TILE_VECTORS, vector_count - v), out + v * stride + j,
                              stride);
    }
}

INLINE Reals combine_step(pardal_type type, int width, const Tile *tile, const Reals *factor,
                          int64_t i, Reals sum) {
    UNROLLED for (int j = 0; j < width; j++) {
        sum = multiply_add(shifted(type, tile->values[j], i, tile->shift[j], tile->fill[j]),
                           factor[j], sum);
    }
    return sum;
}

INLINE void combine_tile(pardal_type type, int width, PdRowRange rows, const PdColumn *columns,
                         const double *factor, double *restrict y) {
    Tile tile = tile_of(width, columns);
    Reals scaled[TILE_COLUMNS];
    UNROLLED for (int j = 0; j < width; j++) scaled[j] = spread(factor[j] * columns[j].scale);
    /* The last step is worked out first, from a y that the others have not yet changed. */
    int64_t last = rows.end - LANES;
    Reals last_sum = combine_step(type, width, &tile, scaled, last, load(y + last));
    for (int64_t i = rows.first; i < last; i += LANES)
        store(y + i, combine_step(type, width, &tile, scaled, i, load(y + i)));
    store(y + last, last_sum);
}

INLINE void combine_typed(pardal_type type, PdRowRange rows, const PdColumn *columns,
                          const double *factor, int count, double *y) {
    int j = 0;
    for (; j + TILE_COLUMNS <= count; j += TILE_COLUMNS)
        combine_tile(type, TILE_COLUMNS, rows, columns + j, factor + j, y);
    for (; j < count; j++) combine_tile(type, 1, rows, columns + j, factor + j, y);
}

KERNEL void combine(int m, const PdColumn *columns, const double *factor, int count, double *y) {
    for (int i = 0; i < m && m < LANES; i++)
        for (int j = 0; j < count; j++)
            y[i] += factor[j] * columns[j].scale * shifted_entry(columns + j, i);
    for (PdRowRange rows = {.m = m}; rows.first < m && m >= LANES; rows.first = rows.end) {
        rows.end = pd_block_end(rows.first, m, PD_CACHED_BYTES / sizeof(double));
        BY_DENSE_TYPE(combine_typed, columns->stored.type, rows, columns, factor, count, y);
    }
}

INLINE void moments_step(Reals x, Reals weight, Reals sums[2]) {
    Reals weighted = x * weight;
    sums[0] += weighted;
    sums[1] = multiply_add(weighted, x, sums[1]);
}

INLINE void moments_typed(pardal_type type, int m, PdColumn column, const double *weight,
                          double out[2]) {
    enum { CHAINS = 4, STEP = CHAINS * LANES };
    Reals sums[CHAINS][2] = {0};
    int64_t i = 0;
    for (; i + STEP <= m; i += STEP) {
        UNROLLED for (int64_t u = 0; u < CHAINS; u++) {
            moments_step(shifted_at(type, column, i + u * LANES), load(weight + i + u * LANES),
                         sums[u]);
        }
    }
    for (; i + LANES <= m; i += LANES)
        moments_step(shifted_at(type, column, i), load(weight + i), sums[0]);
    moments_step(keep_last(shifted_at(type, column, m - LANES), m - i), load(weight + m - LANES),
                 sums[1]);
    Reals both[4] = {sums[0][0] + sums[1][0] + (sums[2][0] + sums[3][0]),
                     sums[0][1] + sums[1][1] + (sums[2][1] + sums[3][1])};
    double four[4];
    totals(both, four);
    out[0] = four[0], out[1] = four[1];
}

KERNEL void moments(int m, const PdColumn *column, const double *weight, double sums[2]) {
    sums[0] = sums[1] = 0;
    if (m >= LANES) BY_DENSE_TYPE(moments_typed, column->stored.type, m, *column, weight, sums);
    for (int i = 0; i < m && m < LANES; i++) {
        double x = shifted_entry(column, i);
        sums[0] += weight[i] * x, sums[1] += weight[i] * x * x;
    }
}

static inline double decoded_entry(const PdColumn *column, const double *row_scale, int64_t i) {
    return shifted_entry(column, i) * column->scale * (row_scale ? row_scale[i] : 1);
}

INLINE Reals decoded(pardal_type type, PdColumn column, const double *row_scale, int64_t i) {
    Reals x = shifted_at(type, column, i) * column.scale;
    return row_scale ? x * load(row_scale + i) : x;
}

INLINE void decode_typed(pardal_type type, PdRowRange rows, PdColumn column,
                         const double *row_scale, double *restrict out) {
    int64_t last = rows.end - LANES;
    for (int64_t i = rows.first; i < last; i += LANES)
        store(out + (i - rows.first), decoded(type, column, row_scale, i));
    store(out + (last - rows.first), decoded(type, column, row_scale, last));
}

KERNEL void decode(PdRowRange rows, const PdColumn *column, const double *row_scale, double *out) {
    if (column->stored.type == PARDAL_GENOTYPES)
        decode_calls(rows, column, row_scale, out);
    else if (rows.end - rows.first >= LANES)
        BY_DENSE_TYPE(decode_typed, column->stored.type, rows, *column, row_scale, out);
    else
        for (int64_t i = rows.first; i < rows.end; i++)
            *out++ = decoded_entry(column, row_scale, i);
}

INLINE void add_squares_typed(pardal_type type, int m, PdColumn column, double weight,
                              double *restrict y) {
    int64_t i = 0;
    for (; i + LANES <= m; i += LANES) {
        Reals x = decoded(type, column, NULL, i);
        store(y + i, multiply_add(x * weight, x, load(y + i)));
    }
    for (; i < m; i++) {
        double x = decoded_entry(&column, NULL, i);
        y[i] += x * weight * x;
    }
}

KERNEL void add_squares(int m, const PdColumn *column, double weight, double *y) {
    BY_DENSE_TYPE(add_squares_typed, column->stored.type, m, *column, weight, y);
}

INLINE void narrow_typed(pardal_type type, PdRowRange rows, PdColumn column,
                         const double *row_scale, float *restrict out) {
    for (int64_t next = rows.first; next < rows.end; next += SINGLE_LANES) {
        int64_t i = pd_min(next, rows.end - SINGLE_LANES);
        store_singles(out + (i - rows.first),
                      to_singles(decoded(type, column, row_scale, i),
                                 decoded(type, column, row_scale, i + LANES)));
    }
}

KERNEL void narrow(PdRowRange rows, const PdColumn *column, const double *row_scale, float *out) {
    if (column->stored.type == PARDAL_GENOTYPES)
        narrow_calls(rows, column, row_scale, out);
    else if (rows.end - rows.first >= SINGLE_LANES)
        BY_DENSE_TYPE(narrow_typed, column->stored.type, rows, *column, row_scale, out);
    else
        for (int64_t i = rows.first; i < rows.end; i++)
            *out++ = (float)decoded_entry(column, row_scale, i);
}

#endif
