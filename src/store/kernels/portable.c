/* The portable reference kernels, and the choice among sets. */
#include "store/kernels/kernels.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "store/kernels/checksum.h"
#include "store/kernels/sparse_loops.h"

PD_LOOP double dot_typed(pardal_type type, int m, const PdColumn *column, const double *vector) {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int i = 0; i < m; i++)
        sum += (pd_entry(type, column->stored.values, i) - column->shift) * vector[i];
    return sum * column->scale;
}

static void dots(int m, const PdColumn *columns, int count, const double *vectors, int vector_count,
                 double *out, int64_t stride) {
    for (int j = 0; j < count; j++)
        for (int64_t v = 0; v < vector_count; v++)
            out[v * stride + j] =
                PD_BY_TYPE(dot_typed, columns->stored.type, m, columns + j, vectors + v * m);
}

PD_LOOP void add_typed(pardal_type type, int m, PdColumn column, double factor,
                       double *restrict y) {
    for (int i = 0; i < m; i++)
        y[i] += factor * (pd_entry(type, column.stored.values, i) - column.shift);
}

static void combine(int m, const PdColumn *columns, const double *factor, int count, double *y) {
    for (int j = 0; j < count; j++)
        PD_BY_TYPE(add_typed, columns->stored.type, m, columns[j], factor[j] * columns[j].scale, y);
}

PD_LOOP void moments_typed(pardal_type type, int m, const PdColumn *column, const double *weight,
                           double sums[2]) {
    double first = 0, second = 0;
#pragma omp simd reduction(+ : first, second)
    for (int i = 0; i < m; i++) {
        double x = pd_entry(type, column->stored.values, i) - column->shift;
        first += weight[i] * x;
        second += weight[i] * x * x;
    }
    sums[0] = first, sums[1] = second;
}

static void moments(int m, const PdColumn *column, const double *weight, double sums[2]) {
    PD_BY_TYPE(moments_typed, column->stored.type, m, column, weight, sums);
}

PD_LOOP void narrow_typed(pardal_type type, int m, PdColumn column, const double *row_scale,
                          float *restrict out) {
    for (int i = 0; i < m; i++)
        out[i] = (float)((pd_entry(type, column.stored.values, i) - column.shift) * column.scale *
                         row_scale[i]);
}

static void narrow(int m, const PdColumn *column, const double *row_scale, float *out) {
    PD_BY_TYPE(narrow_typed, column->stored.type, m, *column, row_scale, out);
}

PdScan pd_finish_scan(pardal_type type, int first, int m, const void *column, float *differences,
                      PdScan so_far, uint64_t state[8]) {
    double origin = pd_entry(type, column, 0);
    for (int i = first; i < m; i++) {
        double difference = pd_entry(type, column, i) - origin;
        float x = differences[i] = fabs(difference) <= FLT_MAX ? (float)difference : INFINITY;
        so_far.lowest = x < so_far.lowest ? x : so_far.lowest;
        so_far.highest = x > so_far.highest ? x : so_far.highest;
    }
    size_t size = pd_type_size(type);
    pd_checksum_absorb(state, (const char *)column + (size_t)first * size,
                       (size_t)(m - first) * size);
    so_far.checksum = pd_checksum_finish(state);
    return so_far;
}

static PdScan scan(pardal_type type, int m, const void *column, float *differences,
                   const char *ahead, int ahead_bytes) {
    (void)ahead, (void)ahead_bytes;
    return pd_finish_scan(type, 0, m, column, differences, (PdScan){0}, (uint64_t[8]){0});
}

static void quantise(int rows, const float *values, float middle, float factor, int8_t *out,
                     const char *ahead, int ahead_bytes) {
    (void)ahead, (void)ahead_bytes;
    for (int i = 0; i < rows; i++) {
        float x = (values[i] - middle) * factor;
        out[i] = (int8_t)(x + copysignf(0.5F, x));
    }
}

PdScan pd_finish_byte_scan(pardal_type type, int first, int m, const void *column, PdScan so_far,
                           uint64_t state[8]) {
    enum { RUN = PD_CHECKSUM_BYTES / sizeof(float) };
    for (; first < m; first += RUN) {
        float singles[RUN] = {0};
        for (int i = 0; i < RUN && first + i < m; i++) {
            float x = singles[i] = (float)pd_entry(type, column, first + i);
            so_far.lowest = x < so_far.lowest ? x : so_far.lowest;
            so_far.highest = x > so_far.highest ? x : so_far.highest;
        }
        pd_checksum_absorb(state, singles, sizeof singles);
    }
    so_far.checksum = pd_checksum_finish(state);
    return so_far;
}

static PdScan scan_bytes(pardal_type type, int m, const void *column) {
    return pd_finish_byte_scan(type, 0, m, column, (PdScan){INFINITY, -INFINITY, 0},
                               (uint64_t[8]){0});
}

PD_LOOP int64_t byte_dot(bool is_signed, int m, const void *column, const int16_t *vector) {
    /* 256 products of at most 255 * 32767 fit in 32 bits. */
    enum { SAFE_ROWS = 256 };
    int64_t sum = 0;
    for (int start = 0; start < m; start += SAFE_ROWS) {
        int32_t part = 0;
        for (int i = start, end = m - start < SAFE_ROWS ? m : start + SAFE_ROWS; i < end; i++)
            part += (is_signed ? ((const int8_t *)column)[i] : ((const uint8_t *)column)[i]) *
                    vector[i];
        sum += part;
    }
    return sum;
}

static void byte_dots(pardal_type type, int m, const void *const *columns, int count,
                      const int16_t *vectors, int64_t vector_stride, int vector_count, double *out,
                      int64_t stride) {
    for (int j = 0; j < count; j++)
        for (int64_t v = 0; v < vector_count; v++) {
            const int16_t *vector = vectors + v * vector_stride;
            out[v * stride + j] =
                (double)(type == PARDAL_INT8 ? byte_dot(true, m, columns[j], vector)
                                             : byte_dot(false, m, columns[j], vector));
        }
}

static void normal_singles(int rows, const float *const *columns, const float *weight,
                           int64_t count, const float *p, float *restrict y) {
    for (int64_t j = 0; j < count; j++) {
        const float *column = columns[j];
        float sum = 0;
#pragma omp simd reduction(+ : sum)
        for (int i = 0; i < rows; i++) sum += column[i] * p[i];
        for (int i = 0; i < rows; i++) y[i] += weight[j] * sum * column[i];
    }
}

static void sparse_dots(const PdColumn *columns, int count, const double *vector, double *out) {
    PD_BY_TYPES(pd_sparse_dots_typed, columns, columns, count, vector, out);
}

static void sparse_dots_by_row(const PdColumn *columns, int count, const double *by_row,
                               int64_t width, int vector_count, double *out, int64_t stride) {
    PD_BY_TYPES(pd_sparse_dots_by_row_typed, columns, columns, count, by_row, width, vector_count,
                out, stride);
}

static void sparse_combine(const PdColumn *columns, const double *factor, int count, double *y) {
    PD_BY_TYPES(pd_sparse_combine_typed, columns, columns, factor, count, y);
}

const PdKernels pd_portable_kernels = {
    "portable",    dots,       combine,   moments,        narrow,      scan,
    quantise,      scan_bytes, byte_dots, normal_singles, sparse_dots, sparse_dots_by_row,
    sparse_combine};

const PdKernels *pd_kernel_set(int index) {
    const PdKernels *const best_first[] = {pd_avx2_kernels(), &pd_portable_kernels};
    for (size_t k = 0; k < sizeof best_first / sizeof(PdKernels *); k++)
        if (best_first[k] && index-- == 0) return best_first[k];
    return NULL;
}

pardal_code pd_choose_kernels(const PdKernels **kernels) {
    const char *wanted = getenv("PARDAL_KERNELS");
    for (int k = 0; (*kernels = pd_kernel_set(k)) != NULL; k++)
        if (!wanted || !*wanted || strcmp(wanted, (*kernels)->name) == 0) return PARDAL_OK;
    return pd_fail(PARDAL_ERROR_INPUT,
                   "PARDAL_KERNELS names '%s', which this CPU does not have; unset it or use "
                   "'portable'",
                   wanted);
}
