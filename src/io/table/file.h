/* A file as a table, whether it is a .fam or any other. All local. */
#ifndef PD_TABLE_FILE_H
#define PD_TABLE_FILE_H

#include "io/table/table.h"

/* `wanted` is a heading that helps to find the header, or NULL. A table that has no header gets
 * PLINK's: FID, IID, PHENO1, PHENO2 and so on. */
pardal_code pd_table_read(PdArena *arena, const char *path, const char *wanted, PdTable *table);
/* The same from a file's bytes, which it changes and gives back to the arena. */
pardal_code pd_table_parse(PdArena *arena, const char *path, PdText text, const char *wanted,
                           PdTable *table);

#endif
