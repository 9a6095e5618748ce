/* Which column of a table says whom its rows belong to. All local. */
#ifndef PD_TABLE_IDS_H
#define PD_TABLE_IDS_H

#include "io/source.h"
#include "io/table/table.h"

/* The column that holds most of the `wanted` IDs or, failing that, the one that looks most like
 * IDs. `values` is a column that is not to be taken, or -1. ids->count is 0 if there is none. */
pardal_code pd_table_ids(PdArena *arena, const PdTable *table, int64_t values, PdIds wanted,
                         PdIds *ids);

/* Before the wanted IDs are known: the cells of all columns that could hold them, as one list. */
pardal_code pd_table_possible_ids(PdArena *arena, const PdTable *table, int64_t values, PdIds *ids);

/* Whether IDs under this heading only number the rows, as pandas does from 0 and R from 1. */
bool pd_ids_number_rows(const char *heading, const char *const *ids, int64_t count);

/* A letter for each column, on whether it is a variable, with no IDs to compare it with. They are
 * listed in docs/tables.md. */
char *pd_table_roles(PdArena *arena, const PdTable *table);

/* For a TABLE that is given with no COLUMN: the only one that is not of IDs. */
pardal_code pd_table_only_column(PdArena *arena, const PdTable *table, int64_t *column);

#endif
