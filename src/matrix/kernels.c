/* The portable reference kernels, and the choice among sets. */
#include "matrix/kernels.h"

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

uint64_t pd_finish_checksum(const uint64_t sums[8], const char *rest, size_t bytes) {
    uint64_t words[4] = {0}, checksum = 0;
    memcpy(words, rest, bytes);
    for (int lane = 0; lane < 4; lane++)
        checksum += pd_mix(pd_mix(sums[lane] + lane, sums[4 + lane]), words[lane]);
    return checksum;
}

static PdScan scan(pardal_type type, int m, const void *column, const char *ahead) {
    (void)ahead;
    PdScan found = {INFINITY, -INFINITY, 0};
    for (int i = 0; i < m; i++) {
        double x = pd_entry(type, column, i);
        found.lowest = x < found.lowest ? x : found.lowest;
        found.highest = x > found.highest ? x : found.highest;
    }
    uint64_t sums[8] = {0}, words[4];
    size_t bytes = (size_t)m * pd_type_size(type), done = 0;
    for (; done + sizeof words <= bytes; done += sizeof words) {
        memcpy(words, (const char *)column + done, sizeof words);
        for (int lane = 0; lane < 4; lane++) {
            sums[lane] += words[lane] ^ (words[lane] >> 29);
            sums[4 + lane] += sums[lane];
        }
    }
    found.checksum = pd_finish_checksum(sums, (const char *)column + done, bytes - done);
    return found;
}

static void quantise(pardal_type type, int m, const void *column, double middle, double factor,
                     int8_t *out, const char *ahead) {
    (void)ahead;
    for (int i = 0; i < m; i++) {
        double x = (pd_entry(type, column, i) - middle) * factor;
        out[i] = (int8_t)(fabs(x) < 127.5 ? (int)(x + copysign(0.5, x)) : 0);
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

const PdKernels pd_portable_kernels = {"portable", dots,     combine,  moments,
                                       scan,       quantise, byte_dots};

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
