/* Lists of columns, used where they lie, and threaded products with them. A list may mix kinds.
 * All local. */
#ifndef PD_COLUMNS_H
#define PD_COLUMNS_H

#include "store/engine.h"
#include "store/matrix.h"

pardal_code pd_engine_init(PdEngine *engine, PdArena *arena, const PdMatrix *a, int threads);
const char *pd_engine_kernels_name(const PdEngine *engine);

typedef struct {
    PdEngine *engine;
    int64_t count;
    PdColumn *at;
} PdColumns;

/* An empty list with room for `capacity` columns. */
PdColumns pd_columns_allocate(PdArena *arena, PdEngine *engine, int64_t capacity);
PdColumns pd_columns_slice(const PdColumns *columns, int64_t first, int64_t count);

static inline void pd_columns_append(PdColumns *columns, PdColumn column) {
    columns->at[columns->count++] = column;
}

/* What a product with the list costs, in dense entries; and the bytes of its entries. */
double pd_columns_cost(const PdColumns *columns);
double pd_columns_bytes(const PdColumns *columns);

/* out = A' vector */
void pd_columns_dots(const PdColumns *columns, const double *vector, double *out);
/* y = A x; a column with x = 0 is not read. */
void pd_columns_combine(const PdColumns *columns, const double *x, double *y);
/* The same for `count` vectors: y[v * m ...] = A x[v * stride ...]. */
void pd_columns_many_combine(const PdColumns *columns, const double *x, int64_t stride, int count,
                             double *y);
/* Both out = A' vector and y = A x, reading each column from memory once. */
void pd_columns_dots_and_combine(const PdColumns *columns, const double *vector, double *out,
                                 const double *x, double *y);
/* y = A diag(weight) A' p, reading each column from memory once. */
void pd_columns_normal(const PdColumns *columns, const double *weight, const double *p, double *y);
/* y = the diagonal of A diag(weight) A' */
void pd_columns_diagonal(const PdColumns *columns, const double *weight, double *y);

/* Writes the first `rows` rows of diag(row_scale) A diag(sqrt|weight|) as a float64 matrix with
 * that many rows. row_scale and weight may be NULL. */
void pd_columns_decode(const PdColumns *columns, int rows, const double *row_scale,
                       const double *weight, double *out);

PdVectors pd_vectors_allocate(PdArena *arena, const PdEngine *engine, int capacity);
void pd_vectors_grow(PdVectors *vectors, PdArena *arena, const PdEngine *engine, int capacity);
/* Once the first `count` are filled in. */
void pd_vectors_prepare(PdVectors *vectors, const PdEngine *engine, int count);
PdVectors pd_one_vector(const PdVectors *vectors, const PdEngine *engine, int index);

/* out[v * stride + j] = column j . vector v */
void pd_columns_many_dots(const PdColumns *columns, const PdVectors *vectors, double *out,
                          int64_t stride);
/* The same in the calling thread, which may be one of many. Counts no flops. */
void pd_columns_serial_dots(const PdColumns *columns, const PdVectors *vectors, double *out,
                            int64_t stride);

PdRowWeights pd_weigh_rows(int m, const double *s);
/* Optional. With equal weights, it lets the moments of genotypes come from counting bits. */
void pd_mark_rows(PdRowWeights *weights, PdArena *arena, int m);

/* Of a column with no shift or scale. If it is constant, the variance is exactly 0. */
typedef struct {
    double mean, variance;
} PdMoments;
PdMoments pd_column_moments(const PdEngine *engine, PdColumn column, const PdRowWeights *weights);

/* How many threads work of so many dense entries is worth. */
int pd_threads_for(const PdEngine *engine, double entries);

/* As pd_columns_dots, for the listed columns alone. */
void pd_columns_listed_dots(const PdColumns *columns, const int64_t *listed, int64_t count,
                            const double *vector, double *out);

#endif
