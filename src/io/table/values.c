/* A table's cells as numbers. */
#include <math.h>
#include <string.h>

#include "base/spelling.h"
#include "io/table/numbers.h"
#include "io/table/table.h"

bool pd_table_begins_with_word(const PdTable *table, int64_t column) {
    const char *first = pd_cell(&table->cells, 0, column);
    return table->rows > 1 && pd_is_word(first) && pd_cell_marks(pd_cell(&table->cells, 1, column));
}

static const char *why_no_number(const PdTable *table, int64_t row, int64_t column) {
    if (pd_is_amount(pd_cell(&table->cells, row, column)))
        return "which has a sign of currency or per cent; save the column as plain numbers";
    return row == 0 && pd_table_begins_with_word(table, column)
               ? "which is not a number; correct it, or remove the line if it gives units"
               : "which is not a number; correct it, or write NA";
}

bool pd_table_is_missing(const PdTable *table, const char *cell) {
    return pd_is_missing_label(cell) ||
           (table->is_plink && (strcmp(cell, "-9") == 0 || strcmp(cell, "NONE") == 0));
}

static const char *blame(PdArena *arena, const PdTable *table, int64_t row, int64_t column,
                         const char *fault) {
    return pd_sprintf(arena, "line %u of %s has '%.80s' in column '%.80s', %s",
                      table->cells.rows[row].line, table->path, pd_cell(&table->cells, row, column),
                      table->headings[column], fault);
}

/* What a column's numbers show of its decimal mark. */
typedef struct {
    int excluded;   /* the marks that cannot read one of them */
    int doubtful;   /* the marks in numbers such as 1,234 and 1.234, which both can read */
    bool has_bare;  /* a whole number under 1000, which needs no grouping */
    double largest; /* of those that are not doubtful */
} Evidence;

/* 0 if neither the column nor the rest of the table tells. */
static int settle_mark(const PdTable *table, Evidence column) {
    int elsewhere = table->layout.marks;
    bool has_hundreds = column.largest >= 100, by_semicolons = table->layout.separator == ';';
    if (table->hints.mark) return table->hints.mark;
    /* Among small numbers with commas, 1.234 is as likely a slip as a thousand. */
    if (column.excluded == PD_POINT)
        return column.doubtful & PD_POINT && !has_hundreds ? 0 : PD_COMMA;
    if (column.excluded || !column.doubtful) return PD_POINT;
    /* Semicolons come from spreadsheets that have a decimal comma. */
    if (column.doubtful & PD_POINT)
        return elsewhere & PD_COMMA || (!elsewhere && (column.doubtful & PD_COMMA ||
                                                       (by_semicolons && column.has_bare)))
                   ? 0
                   : PD_POINT;
    if (!elsewhere) return by_semicolons && !has_hundreds ? PD_COMMA : 0;
    return elsewhere == PD_EITHER_MARK ? 0 : elsewhere;
}

static char read_cell(const PdTable *table, const char *cell, Evidence *column, double *number) {
    int marks = 0;
    *number = pd_read_cell(cell, &marks);
    if (!marks && !pd_is_missing_number(cell)) return PD_WORD;
    if (!marks) return (char)(pd_table_is_missing(table, cell) ? PD_MISSING : PD_MISSING_OR_LABEL);
    if (!(marks & ~column->excluded) || (table->hints.mark && !(marks & table->hints.mark)))
        return PD_OTHER_MARK;
    column->excluded |= PD_EITHER_MARK & ~marks;
    const char *mark = marks == PD_EITHER_MARK && cell[1] ? strpbrk(cell, ".,") : NULL;
    if (mark) {
        column->doubtful |= *mark == '.' ? PD_POINT : PD_COMMA;
        return PD_UNCLEAR_MARK;
    }
    column->has_bare |= marks == PD_EITHER_MARK && fabs(*number) < 1000;
    if (fabs(*number) > column->largest) column->largest = fabs(*number);
    return PD_NUMBER;
}

static const char *cell_in(const PdTable *table, PdTableBlock block, int64_t k, int64_t column) {
    int64_t row = block.rows ? block.rows[k] : k;
    return row < 0 ? "" : pd_cell(&table->cells, row, block.first_column + column);
}

char *pd_table_values(PdArena *arena, const PdTable *table, PdTableBlock block, double *numbers) {
    char *kinds = pd_allocate(arena, block.count * block.columns + 1, 1);
    Evidence *evidence = pd_allocate(arena, block.columns, sizeof *evidence);
    if (arena->code) return NULL;
    for (int64_t k = 0, at = 0; k < block.count; k++)
        for (int64_t j = 0; j < block.columns; j++, at++)
            kinds[at] = read_cell(table, cell_in(table, block, k, j), &evidence[j], &numbers[at]);
    for (char *kind = kinds; (kind = strchr(kind, PD_UNCLEAR_MARK)); kind++) {
        int64_t at = kind - kinds, j = at % block.columns;
        int mark = settle_mark(table, evidence[j]);
        if (mark) *kind = PD_NUMBER;
        if (mark == PD_COMMA)
            numbers[at] = pd_cell_number(cell_in(table, block, at / block.columns, j), mark);
    }
    pd_free(arena, evidence);
    return kinds;
}

/* R's integer NA, pandas' NaT and netCDF's default fills, which survive an export to text. */
static bool is_fill_value(double value) {
    return value == -0x1p31 || value == -0x1p63 || value == 1 - 0x1p31 || value == 9.96921e36 ||
           value == 9.969209968386869e36;
}

const char *pd_table_numbers(PdArena *arena, const PdTable *table, int64_t column,
                             const int64_t *rows, int64_t count, double *numbers) {
    char *kinds = pd_table_values(arena, table, (PdTableBlock){rows, count, column, 1}, numbers);
    if (!kinds) return "";
    const char *fault = strpbrk(kinds, (char[]){PD_WORD, PD_OTHER_MARK, '\0'});
    if (!fault) fault = strchr(kinds, PD_UNCLEAR_MARK);
    if (fault) {
        int64_t row = rows[fault - kinds];
        return blame(
            arena, table, row, column,
            *fault == PD_WORD ? why_no_number(table, row, column)
            : *fault == PD_OTHER_MARK
                ? "where others have another decimal mark; use one"
                : "where the mark may be a decimal one or group thousands; save the table with "
                  "decimal points and no grouping");
    }
    for (int64_t k = 0; k < count; k++)
        if ((table->is_plink && numbers[k] == -9) || is_fill_value(numbers[k])) numbers[k] = NAN;
    pd_free(arena, kinds);
    return NULL;
}
