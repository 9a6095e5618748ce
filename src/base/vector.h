/* Short-vector helpers. Plain loops, not BLAS: they round the same on every CPU. */
#ifndef PD_VECTOR_H
#define PD_VECTOR_H

#include <stdint.h>
#include <string.h>

static inline double pd_dot(int64_t count, const double *x, const double *y) {
    double sums[8] = {0};
    int64_t i = 0;
    for (; i + 8 <= count; i += 8)
        for (int lane = 0; lane < 8; lane++) sums[lane] += x[i + lane] * y[i + lane];
    for (; i < count; i++) sums[0] += x[i] * y[i];
    return (sums[0] + sums[1]) + (sums[2] + sums[3]) + (sums[4] + sums[5]) + (sums[6] + sums[7]);
}

static inline double pd_sum_of(int64_t count, const double *x) {
    double sums[8] = {0};
    int64_t i = 0;
    for (; i + 8 <= count; i += 8)
        for (int lane = 0; lane < 8; lane++) sums[lane] += x[i + lane];
    for (; i < count; i++) sums[0] += x[i];
    return (sums[0] + sums[1]) + (sums[2] + sums[3]) + (sums[4] + sums[5]) + (sums[6] + sums[7]);
}

static inline void pd_axpy(int64_t count, double factor, const double *x, double *y) {
    for (int64_t i = 0; i < count; i++) y[i] += factor * x[i];
}

static inline void pd_scale(int64_t count, double factor, double *x) {
    for (int64_t i = 0; i < count; i++) x[i] *= factor;
}

static inline void pd_copy(int64_t count, const double *from, double *to) {
    memcpy(to, from, (size_t)count * sizeof *to);
}

static inline void pd_zero(int64_t count, double *x) {
    memset(x, 0, (size_t)count * sizeof *x);
}

/* The transpose of a matrix that lies row after row, a cache line of the result at a time. */
static inline void pd_flip(int64_t rows, int64_t width, const double *from, double *to) {
    for (int64_t first = 0; first < rows; first += 8)
        for (int64_t k = 0; k < width; k++)
            for (int64_t i = first; i < first + 8 && i < rows; i++)
                to[k * rows + i] = from[i * width + k];
}

static inline void pd_swap(double **a, double **b) {
    double *kept = *a;
    *a = *b;
    *b = kept;
}

/* fmin and fmax are library calls, and stop a loop from being vectorised. */
static inline double pd_fmax(double a, double b) {
    return a > b ? a : b;
}

static inline double pd_fmin(double a, double b) {
    return a < b ? a : b;
}

static inline int64_t pd_min(int64_t a, int64_t b) {
    return a < b ? a : b;
}

static inline int64_t pd_max(int64_t a, int64_t b) {
    return a > b ? a : b;
}

#endif
