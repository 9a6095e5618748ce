/* A .fam file, as a table. All local. */
#ifndef PD_TABLE_FAM_H
#define PD_TABLE_FAM_H

#include "io/table/table.h"

enum { PD_FAM_FID = 0, PD_FAM_IID = 1, PD_FAM_SEX = 4, PD_FAM_PHENOTYPE = 5 };

/* Whether PLINK takes this for a male or a female. */
bool pd_is_known_sex(const char *cell);

/* Whether the name ends in .fam or .psam, perhaps with .gz, and the decoded text has no header, as
 * PLINK 1's have none. */
bool pd_is_plain_fam(const char *path, const PdText *text);

/* From decoded text, which the table keeps. The headings are FID, IID, PAT, MAT, SEX, PHENO1,
 * PHENO2 and so on. An unknown sex is a missing value. */
pardal_code pd_fam_parse(PdArena *arena, const char *path, PdText text, PdTable *table);

pardal_code pd_fam_read(PdArena *arena, const char *path, PdTable *table);

#endif
