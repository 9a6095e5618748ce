/* A text table, as people and programs save it. All local. */
#ifndef PD_TABLE_H
#define PD_TABLE_H

#include "io/table/layout.h"

typedef struct {
    const char *path;
    PdTableHints hints;
    PdTableLayout layout;
    int64_t rows, columns;
    const char **headings; /* "" for a column without one */
    PdCells cells;         /* the rows of data */
    const char *types;     /* of an Oxford .sample file: 0, D, C, B or P for each column; or NULL */
    bool is_plink;         /* it has IIDs, and so -9 and NONE are missing values */
    bool is_fam;           /* its columns may also be named by number, from 1 */
    bool encoding_is_guess;
    bool has_ended; /* with PD_GEO_END */
} PdTable;

/* From decoded text, which it leaves. */
pardal_code pd_table_from_text(PdArena *arena, const char *path, const PdText *text,
                               PdTableHints hints, PdTable *table);
/* Replaces the table's rows by those in more of its text, which may be none. */
pardal_code pd_table_next_rows(PdArena *arena, const PdText *text, PdTable *table);

/* By its heading, in any letter case if none is exact. */
pardal_code pd_table_find_column(PdArena *arena, const PdTable *table, const char *heading,
                                 int64_t *column);
const char **pd_table_texts(PdArena *arena, const PdTable *table, int64_t column);

/* Whether the table itself says that a column holds IDs or other facts that are no variable, or
 * that it holds categories even if they are numbered. */
static inline bool pd_table_declares_ids(const PdTable *table, int64_t column) {
    return table->types && table->types[column] == '0';
}

static inline bool pd_table_declares_categories(const PdTable *table, int64_t column) {
    return table->types && table->types[column] == 'D';
}

/* Whether every cell of a column is two words, as FID and IID are with a blank between them. */
bool pd_table_holds_pairs(const PdTable *table, int64_t column);

/* Whether no two cells of a column are the same. */
bool pd_table_is_distinct(PdArena *arena, const PdTable *table, int64_t column);

/* Whether the first row has a word in a column where the next has a number, as a row of units has.
 */
bool pd_table_begins_with_word(const PdTable *table, int64_t column);

/* Whether a cell stands for a missing value, even among labels. */
bool pd_table_is_missing(const PdTable *table, const char *cell);

/* What a cell is. docs/tables.md lists these letters. */
enum {
    PD_NUMBER = 'n',
    PD_MISSING = 'm',
    PD_MISSING_OR_LABEL = 'l',
    PD_WORD = 'w',
    PD_OTHER_MARK = 'o',
    PD_UNCLEAR_MARK = 'u'
};

typedef struct {
    const int64_t *rows; /* NULL for the first `count`; -1 for a row of gaps */
    int64_t count, first_column, columns;
} PdTableBlock;

/* Reads cells row by row, and returns a letter for each; NULL after a failure of the arena. */
char *pd_table_values(PdArena *arena, const PdTable *table, PdTableBlock block, double *numbers);

/* Reads a column's cells in `rows` as numbers; a missing one, and row -1, give NaN. If they are not
 * all numbers, returns a text that says which is not, and why. */
const char *pd_table_numbers(PdArena *arena, const PdTable *table, int64_t column,
                             const int64_t *rows, int64_t count, double *numbers);

#endif
