/* All that the rest of the library may include of this folder. */
#ifndef PD_GENOTYPES_PUBLIC_H
#define PD_GENOTYPES_PUBLIC_H

#include "io/genotypes/fileset.h"
#include "io/genotypes/other_genotypes.h"
#include "io/genotypes/phenotype.h"
#include "io/source.h"

/* A fileset, or a list of them. */
extern const PdSourceKind pd_genotype_source;

#endif
