/* From a fileset, or a list of them, to a source. */
#ifndef PD_GENOTYPES_OPENING_H
#define PD_GENOTYPES_OPENING_H

#include "io/genotypes/fileset.h"
#include "io/source.h"

typedef struct {
    PdSource source;
    PdFilesets list;
    int64_t fullest;      /* the fileset whose samples are the problem's */
    const char *folder;   /* where the names are relative to; the caller may leave it */
    bool lacks_phenotype; /* that the source was asked for */
} PdGenotypeSource;

/* Collective. The source's kind is left for the caller to set. */
pardal_code pd_open_genotypes(PdComm *comm, PdArena *arena, const char *path,
                              const PdSourceRequest *request, PdGenotypeSource **source);

#endif
