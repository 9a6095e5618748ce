/* A one-byte copy of A, which bounds each product a_j . theta at a fraction of the memory traffic.
 * Entry i of column j is middle_j + step_j (q_ij + e), |e| <= 1/2, so the product is known to
 * within step_j |theta|_1 / 2, plus a little for theta's own rounding to 16 bits. All local. */
#ifndef PD_BYTE_COPY_H
#define PD_BYTE_COPY_H

#include "store/columns.h"

typedef struct {
    int64_t count; /* places; the caller decides which column goes in which */
    int rows;      /* padded */
    int8_t *values;
    double *step;   /* infinite where the column cannot be represented */
    double *offset; /* the middle, less the column's shift */
} PdByteCopy;

/* Vectors rounded for products with the copy. */
typedef struct {
    int count;
    int16_t *values;
    struct PdRoundedVector {
        double step, sum;
        double error_per_step, error_per_offset;
    } * each;
} PdRoundedVectors;

double pd_byte_copy_column_bytes(int m);
PdByteCopy pd_byte_copy_take(PdArena *arena, int m, int64_t count);
/* Takes a column's scan and its differences, padded to the copy's rows. `origin` is its first
 * entry, less its shift. */
void pd_byte_copy_store(PdByteCopy *copy, const PdEngine *engine, int64_t place, double origin,
                        const float *differences, PdScan scan, const char *ahead);

PdRoundedVectors pd_round_vectors(PdArena *arena, int m, const double *vectors, int count);

/* For places first to first + count: the product with vector v lies within radius[v * stride + j]
 * of estimate[v * stride + j]. */
void pd_byte_copy_bound(const PdByteCopy *copy, const PdEngine *engine, int64_t first,
                        int64_t count, const PdRoundedVectors *vectors, double *estimate,
                        double *radius, int64_t stride);

#endif
