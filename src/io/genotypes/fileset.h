/* Which files make up a fileset, or a list of them. All local. */
#ifndef PD_GENOTYPES_FILESET_H
#define PD_GENOTYPES_FILESET_H

#include "io/table/public.h"

typedef enum { PD_BED, PD_PGEN, PD_BGEN } PdGenotypeFormat;

typedef struct {
    /* A BGEN file describes its own variants, and its samples if it has no .sample. */
    const char *genotypes, *variants, *samples;

    /* The rest is known once it has been checked. */
    PdGenotypeFormat format;
    bool has_dosages;
    int64_t m;            /* its own samples */
    const int64_t *rows;  /* of each of those in the problem; NULL if they are the same */
    int64_t first, count; /* its variants, among those of all filesets */
    uint32_t variants_checksum;
    /* BGEN: its size, and where every `landmark_step`-th variant begins. */
    const int64_t *landmarks;
    int64_t landmark_step, bytes;
} PdFileset;

typedef struct {
    PdFileset *sets;
    int64_t count;
} PdFilesets;

static inline int64_t pd_landmark_count(const PdFileset *set) {
    return set->landmark_step ? (set->count + set->landmark_step - 1) / set->landmark_step : 0;
}

/* Whether the name is that of a .bed, .pgen or .bgen; or of a list of those. */
bool pd_names_genotypes(const char *path);
bool pd_names_fileset_list(const char *path);
/* The .bed, .pgen or .bgen that has this name and exists, in that order; else NULL. */
const char *pd_complete_prefix(PdArena *arena, const char *prefix);

/* Gives only the names, whether or not the files exist. A companion has the first of its usual
 * endings that exists. */
pardal_code pd_list_filesets(PdArena *arena, const char *path, PdFilesets *list);

#endif
