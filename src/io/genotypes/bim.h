/* A .bim or a .pvar, which may be compressed. It is read through a small buffer, and never held.
 * Local. */
#ifndef PD_GENOTYPES_BIM_H
#define PD_GENOTYPES_BIM_H

#include "io/genotypes/variant_walk.h"

/* Reads the whole file. The checksum is of its text. */
pardal_code pd_bim_walk(const char *path, PdVariantWalk *walk, uint32_t *checksum);

#endif
