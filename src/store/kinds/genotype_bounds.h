/* Bounds on products with genotypes. They need the matrix's variants. */
#ifndef PD_KINDS_GENOTYPE_BOUNDS_H
#define PD_KINDS_GENOTYPE_BOUNDS_H

#include "store/kinds/variants.h"

extern const PdBoundMethods pd_genotype_bounds;
void pd_prepare_genotype_bound(PdScreen *screen, int64_t place, const PdColumn *column);

#endif
