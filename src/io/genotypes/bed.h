/* A .bed file: three bytes of header, and then each variant's calls at two bits. All local. */
#ifndef PD_GENOTYPES_BED_H
#define PD_GENOTYPES_BED_H

#include "io/genotypes/fileset.h"

enum { PD_BED_HEADER_BYTES = 3 };

typedef struct {
    const PdFileset *set;
    int64_t m;
    int descriptor;
} PdBed;

static inline int64_t pd_variant_bytes(int64_t m) {
    return (m + 3) / 4;
}

/* Refuses a file that does not begin as a variant-major .bed. */
pardal_code pd_bed_check_header(const char *path);

/* Refuses a size that disagrees with the fileset. Call pd_bed_close whatever this returns. */
pardal_code pd_bed_open(PdBed *bed, const PdFileset *set, int64_t m);
void pd_bed_close(PdBed *bed);

/* A range of the file's variants as they are stored, on all threads. */
pardal_code pd_bed_read(const PdBed *bed, int64_t first, int64_t count, uint8_t *calls);

/* The size cannot show a .fam that is up to three lines too short or too long, but each variant's
 * last byte may. Returns what it suggests, or NULL. */
const char *pd_bed_doubt_samples(PdArena *arena, const PdBed *bed);

#endif
