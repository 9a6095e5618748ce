/* A .bim file, gzipped or not. It is read through a small buffer, and never held. Local. */
#ifndef PD_GENOTYPES_BIM_H
#define PD_GENOTYPES_BIM_H

#include "io/source.h"

typedef struct {
    PdSelection wanted;       /* only these lines are parsed; what has been visited is taken off */
    PdVariantVisitor visitor; /* may be empty */
    int64_t column;           /* of the next line, so that one walk can span several files */
} PdBimWalk;

/* Reads the whole file. The checksum is of its text. */
pardal_code pd_bim_walk(const char *path, PdBimWalk *walk, uint32_t *checksum);

#endif
