/* Which files make up a .bed or a .bedlist. All local. */
#ifndef PD_GENOTYPES_FILESET_H
#define PD_GENOTYPES_FILESET_H

#include "io/table/public.h"

typedef struct {
    const char *bed, *bim, *fam;
    int64_t first, count; /* its variants, among those of all filesets */
    uint32_t bim_checksum;
} PdFileset;

typedef struct {
    PdFileset *sets;
    int64_t count;
} PdFilesets;

/* Gives only the names, whether or not the files exist. A companion is NAME.bim, or NAME.bim.gz if
 * there is only that. */
pardal_code pd_list_filesets(PdArena *arena, const char *path, PdFilesets *list);
/* The same from the decoded text of a .bedlist, which it changes. */
pardal_code pd_parse_bedlist(PdArena *arena, const char *path, PdText text, PdFilesets *list);

#endif
