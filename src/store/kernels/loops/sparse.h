/* Sparse columns. Each entry is fetched through its row, so four lanes are enough. */
#ifndef PD_LOOPS_SPARSE_H
#define PD_LOOPS_SPARSE_H

#include "store/kernels/loops/vector.h"

/* Calls a loop with the types of a column's values and rows as constants. */
#define BY_TYPES(loop, column, ...)                                                                \
    ((column)->stored.row_type == PARDAL_INDEX32                                                   \
         ? PD_BY_TYPE(loop, (column)->stored.type, PARDAL_INDEX32, __VA_ARGS__)                    \
         : PD_BY_TYPE(loop, (column)->stored.type, PARDAL_INDEX64, __VA_ARGS__))

INLINE void sparse_dots_typed(pardal_type type, pardal_index_type row_type, const PdColumn *columns,
                              int count, const double *vector, double *out) {
    for (int j = 0; j < count; j++) {
        const void *values = columns[j].stored.values, *rows = columns[j].stored.rows;
        int k = 0, stored = columns[j].stored.count;
        Four sums = {0};
        for (; k + 4 <= stored; k += 4) {
            Four a, x;
            for (int lane = 0; lane < 4; lane++) {
                a[lane] = pd_entry(type, values, k + lane);
                x[lane] = vector[pd_index(row_type, rows, k + lane)];
            }
            sums += a * x;
        }
        double sum = (sums[0] + sums[2]) + (sums[1] + sums[3]);
        for (; k < stored; k++)
            sum += pd_entry(type, values, k) * vector[pd_index(row_type, rows, k)];
        out[j] = sum;
    }
}

/* One column with 4 * depth vectors, of which the first `wanted` are real. */
INLINE void sparse_tile(pardal_type type, pardal_index_type row_type, int depth,
                        const PdColumn *column, const double *by_row, int64_t width, int wanted,
                        double *out, int64_t stride) {
    Four sums[4] = {0};
    const void *values = column->stored.values, *rows = column->stored.rows;
    for (int k = 0, stored = column->stored.count; k < stored; k++) {
        const Four *row = (const Four *)(by_row + pd_index(row_type, rows, k) * width);
        double a = pd_entry(type, values, k);
        UNROLLED for (int d = 0; d < depth; d++) sums[d] += a * row[d];
    }
    UNROLLED for (int d = 0; d < depth; d++) {
        UNROLLED for (int lane = 0; lane < 4; lane++) {
            if (d < depth - 1 || 4 * d + lane < wanted)
                out[(4 * d + lane) * stride] = sums[d][lane];
        }
    }
}

/* The end of a short column is hard to predict, so the rows that a later one needs are not
 * fetched in time unless they are asked for. */
INLINE void fetch_rows(pardal_index_type row_type, const PdColumn *column, const double *by_row,
                       int64_t width, int depth) {
    enum { ENTRIES = 6 };
    if (column->stored.count == 0) return;
    UNROLLED for (int k = 0; k < ENTRIES; k++) {
        const double *row =
            by_row +
            pd_index(row_type, column->stored.rows, pd_min(k, column->stored.count - 1)) * width;
        __builtin_prefetch(row);
        if (depth > 2) __builtin_prefetch(row + 8);
    }
}

INLINE void sparse_dots_by_row_typed(pardal_type type, pardal_index_type row_type,
                                     const PdColumn *columns, int count, const double *by_row,
                                     int64_t width, int vector_count, double *out, int64_t stride) {
    for (int left = vector_count; left > 0;) {
        int taken = left > 12 ? 16 : left > 4 ? 8 : 4;
        for (int j = 0; j < count; j++) {
            fetch_rows(row_type, columns + pd_min(j + 2, count - 1), by_row, width, taken / 4);
            if (taken == 16)
                sparse_tile(type, row_type, 4, columns + j, by_row, width, left, out + j, stride);
            else if (taken == 8)
                sparse_tile(type, row_type, 2, columns + j, by_row, width, left, out + j, stride);
            else
                sparse_tile(type, row_type, 1, columns + j, by_row, width, left, out + j, stride);
        }
        left -= taken;
        if (left > 0) by_row += taken, out += taken * stride;
    }
}

INLINE void sparse_combine_typed(pardal_type type, pardal_index_type row_type,
                                 const PdColumn *columns, const double *factor, int count,
                                 double *restrict y) {
    for (int j = 0; j < count; j++)
        for (int k = 0; k < columns[j].stored.count; k++)
            y[pd_index(row_type, columns[j].stored.rows, k)] +=
                factor[j] * pd_entry(type, columns[j].stored.values, k);
}

KERNEL void sparse_dots(const PdColumn *columns, int count, const double *vector, double *out) {
    BY_TYPES(sparse_dots_typed, columns, columns, count, vector, out);
}

KERNEL void sparse_dots_by_row(const PdColumn *columns, int count, const double *by_row,
                               int64_t width, int vector_count, double *out, int64_t stride) {
    BY_TYPES(sparse_dots_by_row_typed, columns, columns, count, by_row, width, vector_count, out,
             stride);
}

KERNEL void sparse_combine(const PdColumn *columns, const double *factor, int count, double *y) {
    BY_TYPES(sparse_combine_typed, columns, columns, factor, count, y);
}

#endif
