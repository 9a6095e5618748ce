/* A float32 copy of a changing list of columns. It halves the memory traffic and doubles the
 * arithmetic of a product whose result is only a search direction. All local. */
#ifndef PD_SINGLE_COPY_H
#define PD_SINGLE_COPY_H

#include "store/columns.h"

typedef struct {
    PdArena arena;
    int rows; /* padded */
    int64_t room, used, count;
    int64_t keys_version, rows_version;
    float *pool, *vector, *sums, *weight;
    const float **listed;
    int64_t *slot;   /* per key: its place in the pool, plus 1; 0 without one */
    int64_t *source; /* per new place: its column in the list */
    int64_t slot_count;
} PdSingleCopy;

/* The matrix R A diag(weight) A' R. A version changes whenever what it describes does. */
typedef struct {
    const PdColumns *columns;
    const double *weight, *row_scale;
    /* Under `key_count`, the same key is the same column. One with a negative key is not kept. */
    const int64_t *key;
    int64_t key_count, keys_version, rows_version;
    double spare_bytes;
} PdNormalMatrix;

/* Copies each column that it lacks. False if there is no room, or a copy would not be faster;
 * that is no error. */
bool pd_single_copy_update(PdSingleCopy *copy, const PdNormalMatrix *matrix);
/* y = that matrix times p */
void pd_single_copy_normal(const PdSingleCopy *copy, PdEngine *engine, const double *p, double *y);
/* The same on all ranks. Whether A's kind ever gets such a copy. */
bool pd_single_copy_suits(const PdEngine *engine);

#endif
