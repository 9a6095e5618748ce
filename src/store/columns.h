/* Threaded products with a list of columns, used where they lie. All local. */
#ifndef PD_COLUMNS_H
#define PD_COLUMNS_H

#include "base/arena.h"
#include "store/kernels/kernels.h"

/* What all products of one call of the library share. */
typedef struct {
    const PdKernels *kernels;
    pardal_type type;
    int m, threads;
    double *thread_sums; /* m per thread */
    double flops;
} PdEngine;

pardal_code pd_engine_init(PdEngine *engine, PdArena *arena, const PdMatrix *a, int threads);

/* Column j stands for scale[j] (data[j] - shift[j]). */
typedef struct {
    PdEngine *engine;
    int64_t count;
    const void **data;
    double *shift, *scale;
} PdColumns;

/* An empty list with room for `capacity` columns. */
PdColumns pd_columns_take(PdArena *arena, PdEngine *engine, int64_t capacity);
void pd_columns_append(PdColumns *columns, const void *data, double shift, double scale);
PdColumns pd_columns_slice(const PdColumns *columns, int64_t first, int64_t count);

/* out[v * stride + j] = column j . vector v */
void pd_columns_dots(const PdColumns *columns, const double *vectors, int vector_count, double *out,
                     int64_t stride);
/* y = A x; a column with x = 0 is not read. */
void pd_columns_combine(const PdColumns *columns, const double *x, double *y);
/* y = A diag(weight) A' p, reading each column from memory once. */
void pd_columns_normal(const PdColumns *columns, const double *weight, const double *p, double *y);
/* y = the diagonal of A diag(weight) A' */
void pd_columns_diagonal(const PdColumns *columns, const double *weight, double *y);

/* Writes the first `rows` rows of diag(row_scale) A diag(sqrt|weight|) as a float64 matrix with
 * that many rows. row_scale and weight may be NULL. */
void pd_columns_pack(const PdColumns *columns, int rows, const double *row_scale,
                     const double *weight, double *out);

#endif
