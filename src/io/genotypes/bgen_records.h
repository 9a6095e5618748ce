/* A BGEN file's header, and what its records say before their probabilities. Local. Messages are as
 * in decoder.h. */
#ifndef PD_GENOTYPES_BGEN_RECORDS_H
#define PD_GENOTYPES_BGEN_RECORDS_H

#include "io/genotypes/compressed.h"
#include "io/genotypes/decoder.h"
#include "io/genotypes/variant_walk.h"

typedef struct {
    int64_t variants, samples;
    int64_t first_record;
    int64_t ids_at; /* 0 if the samples have none */
    int layout;
    PdCompression compression;
} PdBgenHeader;

pardal_code pd_bgen_read_header(PdFileWindow *file, PdBgenHeader *header);
/* Needs header->ids_at. */
pardal_code pd_bgen_read_ids(PdFileWindow *file, const PdBgenHeader *header, PdArena *arena,
                             const char ***ids);

typedef struct {
    int64_t alleles;
    int64_t data_at, end; /* of its probabilities */
} PdBgenRecord;

/* A place among the records. */
typedef struct {
    int64_t variant, offset;
    int64_t ahead; /* worth reading past a record's description */
} PdBgenCursor;

/* Finds the record of the decoder's variant, from the cursor or the nearest landmark, and leaves
 * the cursor after it. */
pardal_code pd_bgen_find(PdDecoder *decoder, PdBgenCursor *cursor, PdBgenRecord *record);

/* Goes through all records once. Sets the fileset's count, and its landmarks, from `arena`. */
pardal_code pd_bgen_check(PdDecoder *decoder, PdArena *arena, PdFileset *set);
/* Visits the wanted variants of the decoder's fileset. As in plink2, a variant's ID is its rsid. */
pardal_code pd_bgen_walk(PdDecoder *decoder, PdVariantWalk *walk);

#endif
