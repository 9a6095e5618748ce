/* A .bed file: three bytes of header, and then each variant's calls at two bits. All local. */
#ifndef PD_GENOTYPES_BED_H
#define PD_GENOTYPES_BED_H

#include "io/genotypes/decoder.h"

enum { PD_BED_HEADER_BYTES = 3 };

typedef struct {
    const PdFileset *set;
    int64_t m;
    int descriptor;
} PdBed;

/* Tells a .bed from a .pgen by its first bytes, as plink2 does, and refuses any other file. */
pardal_code pd_tell_plink_format(const char *path, PdGenotypeFormat *format);

/* Refuses a size that disagrees with the fileset. Call pd_bed_close whatever this returns. */
pardal_code pd_bed_open(PdBed *bed, const PdFileset *set);
void pd_bed_close(PdBed *bed);

/* A range of the file's variants as they are stored, on all threads. */
pardal_code pd_bed_read(const PdBed *bed, int64_t first, int64_t count, uint8_t *calls);

/* For one variant at a time, where they must be changed on the way. */
extern const PdDecoding pd_bed_decoding;

/* The size cannot show a .fam that is up to three lines too short or too long, but each variant's
 * last byte may. Returns what it suggests, or NULL. */
const char *pd_bed_doubt_samples(PdArena *arena, const PdBed *bed);

#endif
