/* This rank's columns of A. */
#ifndef PD_MATRIX_H
#define PD_MATRIX_H

#include "base/arena.h"
#include "store/arrays.h"

typedef struct {
    int m;
    int64_t n;          /* columns on all ranks */
    int64_t local;      /* columns on this rank */
    int64_t first;      /* the global index of local column 0, where `ids` is NULL */
    const int64_t *ids; /* ascending global indices, for columns that are not one range */
    pardal_type type;
    const void *values;
    int64_t stride; /* entries from one column to the next */
} PdMatrix;

/* Local. Makes `arrays`, which must outlive it, the a->local columns of `a`. Sparse arrays are
 * checked; if a column's rows repeat or are out of order, a sorted copy is taken from `arena`. */
pardal_code pd_matrix_adopt(PdMatrix *a, PdArena *arena, PdArrays arrays);
/* Local. Whether `a` still points into `arrays`, and so has taken no copy. */
bool pd_matrix_borrows(const PdMatrix *a, PdArrays arrays);

static inline double pd_entry(pardal_type type, const void *column, int64_t row) {
    return type == PARDAL_FLOAT32 ? ((const float *)column)[row] : ((const double *)column)[row];
}

static inline const void *pd_column(const PdMatrix *a, int64_t local) {
    return (const char *)a->values + (size_t)(local * a->stride) * pd_type_size(a->type);
}

static inline int64_t pd_global_index(const PdMatrix *a, int64_t local) {
    return a->ids ? a->ids[local] : a->first + local;
}

/* -1 if the column is not on this rank. */
int64_t pd_local_index(const PdMatrix *a, int64_t global);

#endif
