/* What the counts of a matrix's genotypes say of each variant, for one choice of rows in use. */
#ifndef PD_VARIANTS_H
#define PD_VARIANTS_H

#include "store/kinds/kind.h"

typedef struct {
    double mean; /* of the calls in the rows in use; 0 if there are none */
    int missing; /* calls, in all rows */
    bool missing_in_use, constant;
} PdVariant;

typedef struct PdVariants {
    const PdVariant *at;  /* per local column */
    const uint8_t *zeros; /* a column of them, which stands in for the constant variants */
} PdVariants;

/* The rows of positive weight, or all for NULL, as the kernels take a mask. */
const uint8_t *pd_mask_of_rows(PdArena *arena, int m, const double *weights, int *marked);

#endif
