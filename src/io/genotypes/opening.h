/* From a .bed or .bedlist to a source. */
#ifndef PD_GENOTYPES_OPENING_H
#define PD_GENOTYPES_OPENING_H

#include "io/genotypes/fileset.h"
#include "io/source.h"

typedef struct {
    PdSource source;
    PdFilesets list;
    const char *folder; /* where the names are relative to; the caller may leave it */
    bool has_phenotype;
} PdGenotypeSource;

/* Collective. */
pardal_code pd_open_genotypes(PdComm *comm, PdArena *arena, const char *path,
                              const PdSourceRequest *request, const PdSource **source);

#endif
