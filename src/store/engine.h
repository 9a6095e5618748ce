/* What products with columns take, for the kinds, which columns.h stands above. */
#ifndef PD_ENGINE_H
#define PD_ENGINE_H

#include <stdbool.h>
#include <stdint.h>

/* What all products of one call of the library share. */
typedef struct {
    const struct PdKernels *kernels;
    const struct PdMatrixKind *kind; /* of A */
    int m, threads;
    int rows_in_use;     /* those of positive weight */
    double *thread_sums; /* m per thread */
    double flops;
} PdEngine;

/* Many vectors, with what A's kind needs to multiply by them all at once. */
typedef struct {
    int count;
    double *values; /* m each; the caller fills them in */
    double *sums;   /* of each, or NULL */
    double *by_row; /* `row_width` per row, or NULL */
    int64_t row_width;
} PdVectors;

typedef struct {
    const double *s;
    double total;
    int heaviest;
    /* The rows of positive weight, if pd_mark_rows found that those all weigh the same. */
    const uint8_t *mask;
    int marked;
} PdRowWeights;

/* These two are for store/strips.h. */

/* So many runs of bytes, `stride` apart. */
typedef struct {
    const char *start;
    int64_t count, bytes, stride;
} PdStrided;

/* out = left right, or that is added. Entry (i, k) of `left` is at i left_stride + k left_step. */
typedef struct {
    int64_t height, depth, width;
    const double *left, *right;
    double *out;
    int64_t left_stride, left_step, right_stride, out_stride;
    bool adds;
    PdStrided ahead[2]; /* what the next product will need, to be fetched meanwhile */
} PdSmallProduct;

/* A row x becomes keep x + mix s, and then the carried row s gains carry times the old x. */
typedef struct {
    double keep, mix, carry;
} PdRotation;

#endif
