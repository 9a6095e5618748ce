/* From a .bed or .bedlist to a source. */
#ifndef PD_PLINK_OPENING_H
#define PD_PLINK_OPENING_H

#include "io/plink/fileset.h"
#include "io/source.h"

typedef struct {
    PdSource source;
    PdFilesets list;
    const char *folder; /* where the names are relative to; the caller may leave it */
    bool has_phenotype;
} PdPlinkSource;

/* Collective. */
pardal_code pd_plink_open_source(PdComm *comm, PdArena *arena, const char *path,
                                 const PdSourceRequest *request, const PdSource **source);

#endif
