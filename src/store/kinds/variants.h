/* What the kinds whose gaps are codes share: a summary of each variant, for one choice of rows in
 * use. A gap is NaN until the matrix has these. From then on, a column that has none has a fill of
 * 0. */
#ifndef PD_VARIANTS_H
#define PD_VARIANTS_H

#include "store/kinds/kind.h"

typedef struct PdVariantSummary {
    double mean;   /* of the entries in the rows in use; 0 if there are none */
    double spread; /* at least the sum over all rows of |entry - mean| */
    int missing;   /* entries, in all rows */
    bool missing_in_use, constant;
} PdVariantSummary;

typedef struct PdVariants {
    const PdVariantSummary *at; /* per local column */
    const void *zeros;          /* a column of them, which stands in for the constant variants */
} PdVariants;

/* What summarising a matrix's columns needs, for one choice of rows in use. */
typedef struct PdTallyRows {
    const PdKernels *kernels;
    PdRowMask used, all;
    const void *zeros;
} PdTallyRows;

/* A variant as a fit of other rows has it; see refill.h. */
typedef struct {
    double mean;
    double distance; /* from the shared column, summed over the rows */
    bool has_gaps, constant;
} PdRefill;

typedef struct PdRefills {
    PdRefill *at; /* per local column */
    const PdTallyRows *rows;
} PdRefills;

/* The `list` of such a kind. */
void pd_list_variants(const PdMatrix *a, PdRun run, int anchor_row, PdColumn *out);

/* A column with the entries that were given, even if the solver takes it for zeros. */
PdColumn pd_given_column(const PdMatrix *a, int64_t local);

/* `weights` may be NULL, for all rows. */
const PdTallyRows *pd_take_tally_rows(PdArena *arena, const PdKernels *kernels, const PdMatrix *a,
                                      const double *weights);
PdVariantSummary pd_summarise_variant(PdTally in_use, PdTally all);

#endif
