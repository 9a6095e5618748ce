/* Writing a PLINK fileset from all ranks at once: each its own variants' calls, and rank 0 the
 * .bim and the .fam. */
#ifndef PD_FILESET_WRITER_H
#define PD_FILESET_WRITER_H

#include "io/shared_output.h"
#include "store/matrix.h"

typedef struct {
    PdArena arena;
    PdOutput bed, bim, fam;
    int m;
    int64_t n;
} PdFilesetWriter;

typedef struct {
    int chromosome, position;
    char alleles[2]; /* the first is counted */
} PdWrittenVariant;

typedef PdWrittenVariant PdVariantAt(const void *context, int64_t column);

bool pd_names_a_fileset(const char *path);

/* Collective. `path` ends in .bed. Finish whatever this returns. */
pardal_code pd_fileset_writer_open(PdFilesetWriter *writer, PdComm *comm, const char *path,
                                   const PdMatrix *a);
/* Local. */
pardal_code pd_fileset_writer_put(const PdFilesetWriter *writer, int64_t first, int64_t count,
                                  const void *calls);
/* On rank 0. Variants are named snp1, snp2, ..., and samples id1, id2, ... */
pardal_code pd_fileset_writer_describe(PdFilesetWriter *writer, PdVariantAt *variant_at,
                                       const void *context, const double *phenotype);
/* Collective. An earlier fileset stays as it was after a failure, or has no .bed at worst. */
pardal_code pd_fileset_writer_finish(PdFilesetWriter *writer, PdComm *comm, pardal_code code);

#endif
