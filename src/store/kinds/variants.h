/* What the counts of a matrix's genotypes say of each variant, for one choice of rows in use. */
#ifndef PD_VARIANTS_H
#define PD_VARIANTS_H

#include "store/gaps.h"
#include "store/kinds/kind.h"

typedef struct PdVariant {
    double mean;   /* of the calls in the rows in use; 0 if there are none */
    double spread; /* the sum over all rows of |call - mean| */
    int missing;   /* calls, in all rows */
    bool missing_in_use, constant;
} PdVariant;

typedef struct PdVariants {
    const PdVariant *at;  /* per local column */
    const uint8_t *zeros; /* a column of them, which stands in for the constant variants */
} PdVariants;

/* A column with the entries that were given, even if the solver takes it for zeros. */
static inline PdColumn pd_given_column(const PdMatrix *a, int64_t local) {
    PdColumn column = pd_matrix_column(a, local);
    if (!a->variants) return column;
    column.stored.values = pd_dense_values(a, local);
    column.stored.fill = a->variants->at[local].mean;
    return column;
}

/* The rows of positive weight, or all for NULL, as the kernels take a mask. */
const uint8_t *pd_mask_of_rows(PdArena *arena, int m, const double *weights, int *marked);

/* From the counts of its codes. */
PdVariant pd_describe_variant(const int in_use[PD_CODES], const int all[PD_CODES]);

/* What counting a matrix's calls needs, for one choice of rows in use. */
typedef struct PdCallCounter {
    const PdKernels *kernels;
    const uint8_t *used_rows, *all_rows, *zeros;
    int used;
} PdCallCounter;

const PdCallCounter *pd_take_call_counter(PdArena *arena, const PdKernels *kernels, int m,
                                          const PdGapRows *rows);
/* Describes every local column. */
PdGapCounts pd_count_calls(const PdMatrix *a, const PdCallCounter *counter, PdVariant *found);
/* Refuses a missing call in a row in use, unless those are to be filled. */
pardal_code pd_check_missing_calls(const PdMatrix *a, const PdGapRows *rows);

/* These need the matrix's variants. */
extern const PdBoundMethods pd_genotype_bounds;
void pd_prepare_genotype_bound(PdScreen *screen, int64_t place, const PdColumn *column);

#endif
