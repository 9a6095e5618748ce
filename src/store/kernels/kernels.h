/* The inner loops over columns: a portable reference, and faster sets chosen at run time.
 * Columns are float32 or float64; sums are float64. A `shift` is subtracted from each entry before
 * any product, which is how a column is centred without changing it or losing digits. */
#ifndef PD_KERNELS_H
#define PD_KERNELS_H

#include <stdbool.h>

#include "store/matrix.h"

/* Byte columns and their 16-bit vectors are padded with zeros to a multiple of this. */
enum { PD_BYTE_ROWS = 32 };
/* The same for the columns and vectors of normal_singles. */
enum { PD_SINGLE_ROWS = 8 };

typedef struct {
    float lowest, highest; /* of the differences; not both finite if one of those is not */
    uint64_t checksum;     /* of the bits; the same in every kernel set */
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

    /* These two do much arithmetic per byte, so each prefetches `ahead_bytes` per entry from
     * `ahead`. */
    /* differences = column - column[0], in float32 */
    PdScan (*scan)(pardal_type type, int m, const void *column, float *differences,
                   const char *ahead, int ahead_bytes);
    /* out = (values - middle) * factor, rounded; it must lie within +-127 */
    void (*quantise)(int rows, const float *values, float middle, float factor, int8_t *out,
                     const char *ahead, int ahead_bytes);

    /* As dots, exactly, for adjacent byte columns. */
    void (*byte_dots)(int rows, const int8_t *columns, int count, const int16_t *vectors,
                      int vector_count, double *out, int64_t stride);
    /* out = scale (column - shift) row_scale, rounded to float32 */
    void (*narrow)(pardal_type type, int m, const void *column, double shift, double scale,
                   const double *row_scale, float *out);
    /* y += sum of weight[j] (columns[j] . p) columns[j], all in float32 */
    void (*normal_singles)(int rows, const float *const *columns, const float *weight,
                           int64_t count, const float *p, float *y);
} PdKernels;

extern const PdKernels pd_portable_kernels;
/* NULL where the CPU or the build lacks them. */
const PdKernels *pd_avx2_kernels(void);

/* The best set for this CPU, or the one that PARDAL_KERNELS names. */
pardal_code pd_choose_kernels(const PdKernels **kernels);

/* The checksum's state is 64 bytes. For each 64 bytes of a column, each 128-bit quarter turns right
 * by a byte, and the new bytes are added as 64-bit words. This takes in rows [first, m) in portable
 * code, and gives the scan's outcome. `first` starts a run of 64 bytes. */
PdScan pd_finish_scan(pardal_type type, int first, int m, const void *column, float *differences,
                      PdScan so_far, uint64_t state[8]);

#endif
