/* A fileset's samples: a .fam, a .psam, an Oxford .sample, or a BGEN file's own IDs. Local. */
#ifndef PD_GENOTYPES_SAMPLES_H
#define PD_GENOTYPES_SAMPLES_H

#include "io/genotypes/fileset.h"
#include "io/source.h"

typedef struct {
    PdIds ids;
    PdTable table;          /* with no columns for a BGEN file's own IDs */
    int64_t phenotype, sex; /* the first such column, or -1 */
} PdSampleFile;

/* Needs the fileset's names and its format. */
pardal_code pd_read_sample_file(PdArena *arena, const PdFileset *set, PdSampleFile *samples);

/* Finds the samples of `own` among `all`. `rows` stays NULL if they are the same list. */
pardal_code pd_place_samples(PdArena *arena, PdIds own, PdIds all, const int64_t **rows);

#endif
