/* Products of columns whose entries are 0, 1, 2 or missing with vectors of bytes. They are made in
 * integers, so only the value of a missing call brings in rounding. All local. */
#ifndef PD_ALLELE_COUNTS_H
#define PD_ALLELE_COUNTS_H

#include "store/matrix.h"

/* The first vectors are weights: 1 for each row in use, and any others that are not negative. */
enum { PD_IN_USE, PD_LEAST_WEIGHT, PD_WEIGHTINGS };

/* Of a column, under each of those weights. */
typedef struct {
    double squares[PD_WEIGHTINGS];
    bool is_constant; /* in the rows in use; false may also mean that it is not known */
} PdColumnSquares;

typedef struct {
    const struct PdCountLoops *loops;
    int m, count;
    bool is_packed;
    int64_t pitch;
    int8_t *bytes;
    double rows_in_use;
} PdByteVectors;

/* Whether a matrix is of a type that may hold such columns. */
bool pd_may_count_alleles(const PdMatrix *a);
/* From `count` vectors of whole numbers up to INT8_MAX in size. */
PdByteVectors pd_byte_vectors(PdArena *arena, const PdMatrix *a, const float *vectors, int count);
/* Sets each column's squares, and its product with each vector. False if some entry is no count. */
bool pd_multiply_counts(const PdByteVectors *vectors, const PdResident *columns, int64_t count,
                        double *products, PdColumnSquares *squares);

#endif
