/* What other files need of the kind of genotypes. */
#ifndef PD_KINDS_GENOTYPES_H
#define PD_KINDS_GENOTYPES_H

#include "store/kinds/variants.h"

/* The rows of positive weight, or all for NULL, as the kernels for calls take a mask. */
PdRowMask pd_mask_of_calls(PdArena *arena, int m, const double *weights);

#endif
