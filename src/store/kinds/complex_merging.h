/* For a product with A diag(weight) A', all handles of one complex column a can be replaced by one:
 * together they weigh the two parts of a^H p by a symmetric 2 x 2 matrix. Local. */
#ifndef PD_COMPLEX_MERGING_H
#define PD_COMPLEX_MERGING_H

#include "store/columns.h"

typedef struct PdMergedColumns {
    PdColumns columns; /* those that are not complex stay as they were */
    double *weight;    /* the matrix's trace */
    int64_t *key;      /* of the first handle */
    /* The matrix over its trace: the first entry of the diagonal, and that beside it. */
    double *diagonal, *beside;
} PdMergedColumns;

/* NULL unless A is a real form. */
PdMergedColumns *pd_merged_columns_allocate(PdArena *arena, PdEngine *engine, int64_t capacity);
/* It finds handles that are neighbours, and those with a negative key if they keep that order. */
void pd_merge_columns(PdMergedColumns *merged, const PdColumns *columns, const double *weight,
                      const int64_t *key);

static inline bool pd_is_complex_column(const PdColumn *column) {
    return pd_traits(column->stored.type)->is_real_form;
}

#endif
