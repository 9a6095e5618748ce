/* The inner loops over columns: a portable reference, and faster sets chosen at run time.
 * Columns are float32 or float64; sums are float64. A `shift` is subtracted from each entry before
 * any product, which is how a column is centred without changing it or losing digits. */
#ifndef PD_KERNELS_H
#define PD_KERNELS_H

#include <stdbool.h>

#include "matrix/matrix.h"

/* Byte columns and their 16-bit vectors are padded with zeros to a multiple of this. */
enum { PD_BYTE_ROWS = 32 };

typedef struct {
    double lowest, highest; /* unreliable if the column holds a NaN */
    uint64_t checksum;      /* of the bits; the same in every kernel set */
} PdScan;

typedef struct {
    const char *name;

    /* out[v * stride + j] = (columns[j] - shift[j]) . vectors[v * m ...] */
    void (*dots)(pardal_type type, int m, const void *const *columns, const double *shift,
                 int count, const double *vectors, int vector_count, double *out, int64_t stride);

    /* y += sum of factor[j] (columns[j] - shift[j]) */
    void (*combine)(pardal_type type, int m, const void *const *columns, const double *shift,
                    const double *factor, int count, double *y);

    /* sums = the sums of weight (column - shift) and of weight (column - shift)^2 */
    void (*moments)(pardal_type type, int m, const void *column, double shift, const double *weight,
                    double sums[2]);

    /* These two do much arithmetic per byte, so each prefetches half a column from `ahead`. */
    PdScan (*scan)(pardal_type type, int m, const void *column, const char *ahead);
    /* out = (column - middle) * factor, rounded; it must lie within +-127 */
    void (*quantise)(pardal_type type, int m, const void *column, double middle, double factor,
                     int8_t *out, const char *ahead);

    /* As dots, exactly, for adjacent byte columns. */
    void (*byte_dots)(int rows, const int8_t *columns, int count, const int16_t *vectors,
                      int vector_count, double *out, int64_t stride);
} PdKernels;

extern const PdKernels pd_portable_kernels;
/* NULL where the CPU or the build lacks them. */
const PdKernels *pd_avx2_kernels(void);

/* The best set for this CPU, or the one that PARDAL_KERNELS names. */
pardal_code pd_choose_kernels(const PdKernels **kernels);

/* The checksum keeps two running sums in each of four 64-bit lanes. This finishes it, taking in
 * the bytes left over after the last whole 32. */
uint64_t pd_finish_checksum(const uint64_t sums[8], const char *rest, size_t bytes);

#endif
