/* The portable reference kernels, and the choice among sets. */
#include "store/kernels/kernels.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "base/mix.h"

static void dots(pardal_type type, int m, const void *const *columns, const double *shift,
                 int count, const double *vectors, int vector_count, double *out, int64_t stride) {
    for (int j = 0; j < count; j++)
        for (int64_t v = 0; v < vector_count; v++) {
            double sum = 0;
#pragma omp simd reduction(+ : sum)
            for (int i = 0; i < m; i++)
                sum += (pd_entry(type, columns[j], i) - shift[j]) * vectors[v * m + i];
            out[v * stride + j] = sum;
        }
}

static void combine(pardal_type type, int m, const void *const *columns, const double *shift,
                    const double *factor, int count, double *y) {
    for (int j = 0; j < count; j++)
        for (int i = 0; i < m; i++) y[i] += factor[j] * (pd_entry(type, columns[j], i) - shift[j]);
}

static void moments(pardal_type type, int m, const void *column, double shift, const double *weight,
                    double sums[2]) {
    sums[0] = sums[1] = 0;
    for (int i = 0; i < m; i++) {
        double x = pd_entry(type, column, i) - shift;
        sums[0] += weight[i] * x;
        sums[1] += weight[i] * x * x;
    }
}

static uint64_t finish_checksum(uint64_t state[8], const char *data, size_t bytes) {
    for (size_t done = 0; done < bytes; done += 64) {
        uint64_t words[8] = {0};
        memcpy(words, data + done, bytes - done < 64 ? bytes - done : 64);
        for (int k = 0; k < 8; k += 2) {
            uint64_t low = state[k], high = state[k + 1];
            state[k] = (low >> 8 | high << 56) + words[k];
            state[k + 1] = (high >> 8 | low << 56) + words[k + 1];
        }
    }
    uint64_t checksum = 0;
    for (int k = 0; k < 8; k += 2)
        checksum +=
            pd_mix(state[k] ^ state[k] >> 32, state[k + 1] + (uint64_t)k * 0x2545f4914f6cdd1dU);
    return checksum;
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
    so_far.checksum = finish_checksum(state, (const char *)column + (size_t)first * size,
                                      (size_t)(m - first) * size);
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

static void byte_dots(int rows, const int8_t *columns, int count, const int16_t *vectors,
                      int vector_count, double *out, int64_t stride) {
    for (int j = 0; j < count; j++)
        for (int64_t v = 0; v < vector_count; v++) {
            int64_t sum = 0;
            for (int start = 0; start < rows; start += PD_BYTE_ROWS) {
                int32_t part = 0;
                for (int i = 0; i < PD_BYTE_ROWS; i++)
                    part += columns[(int64_t)j * rows + start + i] * vectors[v * rows + start + i];
                sum += part;
            }
            out[v * stride + j] = (double)sum;
        }
}

static void narrow(pardal_type type, int m, const void *column, double shift, double scale,
                   const double *row_scale, float *out) {
    for (int i = 0; i < m; i++)
        out[i] = (float)((pd_entry(type, column, i) - shift) * scale * row_scale[i]);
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

const PdKernels pd_portable_kernels = {"portable", dots,      combine, moments,       scan,
                                       quantise,   byte_dots, narrow,  normal_singles};

pardal_code pd_choose_kernels(const PdKernels **kernels) {
    const char *wanted = getenv("PARDAL_KERNELS");
    const PdKernels *const best_first[] = {pd_avx2_kernels(), &pd_portable_kernels};
    for (int i = 0; i < 2; i++) {
        *kernels = best_first[i];
        if (*kernels && (!wanted || !*wanted || strcmp(wanted, (*kernels)->name) == 0))
            return PARDAL_OK;
    }
    return pd_fail(PARDAL_ERROR_INPUT,
                   "PARDAL_KERNELS names '%s', which this CPU does not have; unset it or use "
                   "'portable'",
                   wanted);
}
