/* The inner loops over columns: a portable reference, and faster sets chosen at run time.
 * Sums are float64. In a dense column the shift is subtracted from each entry before any product,
 * so centring loses no digits. */
#ifndef PD_KERNELS_H
#define PD_KERNELS_H

#include "store/kernels/entry.h"

/* The byte copy's columns, and all 16-bit vectors, are padded with zeros to a multiple of this. */
enum { PD_BYTE_ROWS = 32 };
/* The same for the columns and vectors of normal_singles. */
enum { PD_SINGLE_ROWS = 8 };
/* The same for each row of the vectors of sparse_dots_by_row. */
enum { PD_ROW_VECTORS = 4 };

typedef struct {
    float lowest, highest; /* not both finite if an entry is not */
    uint64_t checksum;
} PdScan;

typedef struct PdKernels {
    const char *name;

    /* Dense columns, all of one type. */
    /* out[v * stride + j] = column j . vectors[v * m ...] */
    void (*dots)(int m, const PdColumn *columns, int count, const double *vectors, int vector_count,
                 double *out, int64_t stride);
    /* y += sum of factor[j] column j */
    void (*combine)(int m, const PdColumn *columns, const double *factor, int count, double *y);
    /* sums = the sums of weight (a - shift) and of weight (a - shift)^2 */
    void (*moments)(int m, const PdColumn *column, const double *weight, double sums[2]);
    /* out = column times row_scale, rounded to float32 */
    void (*narrow)(int m, const PdColumn *column, const double *row_scale, float *out);

    /* These two do much arithmetic per byte, so each prefetches `ahead_bytes` per entry from
     * `ahead`. */
    /* For float32 and float64. differences = a - a[0], in float32; the scan gives their range. */
    PdScan (*scan)(pardal_type type, int m, const void *column, float *differences,
                   const char *ahead, int ahead_bytes);
    /* out = (values - middle) * factor, rounded; it must lie within +-127 */
    void (*quantise)(int rows, const float *values, float middle, float factor, int8_t *out,
                     const char *ahead, int ahead_bytes);

    /* For int8 and uint8. The scan gives the range of the entries. */
    PdScan (*scan_bytes)(pardal_type type, int m, const void *column);
    /* Exact. The vectors lie `vector_stride` apart. */
    void (*byte_dots)(pardal_type type, int m, const void *const *columns, int count,
                      const int16_t *vectors, int64_t vector_stride, int vector_count, double *out,
                      int64_t stride);

    /* y += sum of weight[j] (columns[j] . p) columns[j], all in float32 */
    void (*normal_singles)(int rows, const float *const *columns, const float *weight,
                           int64_t count, const float *p, float *y);

    /* Sparse columns as they are stored, with no shift or scale. */
    void (*sparse_dots)(const PdColumn *columns, int count, const double *vector, double *out);
    /* Entry i of vector v is by_row[i * width + v]. */
    void (*sparse_dots_by_row)(const PdColumn *columns, int count, const double *by_row,
                               int64_t width, int vector_count, double *out, int64_t stride);
    void (*sparse_combine)(const PdColumn *columns, const double *factor, int count, double *y);
} PdKernels;

extern const PdKernels pd_portable_kernels;
/* NULL where the CPU or the build lacks them. */
const PdKernels *pd_avx2_kernels(void);

/* The sets that this CPU has, best first; NULL past the last. */
const PdKernels *pd_kernel_set(int index);
/* The best set for this CPU, or the one that PARDAL_KERNELS names. */
pardal_code pd_choose_kernels(const PdKernels **kernels);

/* These take in rows [first, m) in portable code, and give a scan's outcome. `first` starts one of
 * the checksum's runs of 64 bytes. */
PdScan pd_finish_scan(pardal_type type, int first, int m, const void *column, float *differences,
                      PdScan so_far, uint64_t state[8]);
PdScan pd_finish_byte_scan(pardal_type type, int first, int m, const void *column, PdScan so_far,
                           uint64_t state[8]);

#endif
