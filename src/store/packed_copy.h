/* An exact copy of a list of sparse columns, packed for many products. Where they lie in A, each
 * short column costs cache misses and a mispredicted branch. All local. */
#ifndef PD_PACKED_COPY_H
#define PD_PACKED_COPY_H

#include "store/single_copy.h"

typedef struct {
    PdArena arena;
    int64_t column_room, entry_room, count;
    struct PdPackedColumn *columns; /* by length */
    double *values;
    int *rows;
    PdColumns others; /* those that are not worth packing, and their weights */
    double *other_weight;
    const double *row_scale;
    double *vector;
} PdPackedCopy;

/* Packs the columns anew, at about the cost of one product without it. The row scale must outlast
 * the products. False if there is no room, or A's kind gains nothing; that is no error. */
bool pd_packed_copy_update(PdPackedCopy *copy, const PdNormalMatrix *matrix);
/* y = that matrix times p */
void pd_packed_copy_normal(const PdPackedCopy *copy, const double *p, double *y);

#endif
