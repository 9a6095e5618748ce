#include "io/table/table.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/encoding.h"
#include "base/error.h"
#include "base/spelling.h"
#include "base/text_index.h"
#include "io/table/fam.h"
#include "io/table/numbers.h"

typedef enum { MEASUREMENTS, WHOLE_NUMBERS, WORDS } Contents;

static Contents contents_of(const PdTable *table, int64_t column) {
    Contents contents = WHOLE_NUMBERS;
    for (int64_t row = 0; row < table->rows; row++) {
        const char *cell = pd_cell(&table->cells, row, column);
        if (!pd_cell_marks(cell) && !pd_is_missing_number(cell)) return WORDS;
        if (!pd_is_whole_number(cell)) contents = MEASUREMENTS;
    }
    return contents;
}

/* Whole numbers may be a trait too, and count as IDs only if none repeats. */
static bool could_be_ids(PdArena *arena, const PdTable *table, int64_t column) {
    Contents contents = contents_of(table, column);
    return contents == WORDS ||
           (contents == WHOLE_NUMBERS && pd_table_is_distinct(arena, table, column));
}

/* An IID need differ only within its family. Rows with neither ID, as a join leaves them, do not
 * count, and a few IDs may repeat where the FIDs are plainly fillers: 0, or the IID. */
static bool could_be_fid_and_iid(PdArena *arena, const PdTable *table) {
    PdArena scratch = {0};
    PdTextPool pool = {.arena = &scratch};
    const char **pairs = pd_take(&scratch, table->rows, sizeof *pairs);
    bool has_words[2] = {0}, has_fractions[2] = {0}, has_families = false;
    int64_t count = 0, distinct = 0;
    for (int64_t row = 0; pairs && row < table->rows; row++) {
        const char *ids[] = {pd_cell(&table->cells, row, 0), pd_cell(&table->cells, row, 1)};
        if (pd_is_missing_number(ids[0]) && pd_is_missing_number(ids[1])) continue;
        for (int k = 0; k < 2; k++) {
            has_words[k] |= !pd_cell_marks(ids[k]) && !pd_is_missing_number(ids[k]);
            has_fractions[k] |= !pd_is_whole_number(ids[k]);
        }
        has_families |= strcmp(ids[0], "0") != 0 && strcmp(ids[0], ids[1]) != 0;
        char pair[512];
        snprintf(pair, sizeof pair, "%s %s", ids[0], ids[1]);
        pairs[count++] = pd_pool_text(&pool, pair);
    }
    PdTextIndex index = pd_index_texts(&scratch, pairs, count);
    for (int64_t k = 0; k < count; k++) distinct += pd_find_text(&index, pairs[k]) == k;
    if (scratch.code) arena->code = scratch.code;
    pd_arena_free(&scratch);
    if (has_fractions[0] && !has_words[0]) return false;
    return has_words[1] || (!has_fractions[1] && count > 0 &&
                            (has_families ? distinct == count : 10 * distinct >= 9 * count));
}

bool pd_table_holds_pairs(const PdTable *table, int64_t column) {
    bool any_word = false;
    for (int64_t row = 0; row < table->rows; row++) {
        const char *cell = pd_cell(&table->cells, row, column), *blank = strchr(cell, ' ');
        if (!blank || strchr(blank + strspn(blank, " "), ' ')) return false;
        any_word |= !pd_cell_marks(cell);
    }
    return any_word;
}

static void make_up_headings(PdArena *arena, PdTable *table) {
    bool by_blanks = table->layout.separator == PD_BLANKS || table->layout.separator == '\t';
    bool paired = table->layout.separator == '\t' && pd_table_holds_pairs(table, 0);
    int64_t ids = table->columns > 1 && (paired || could_be_ids(arena, table, 0));
    if (by_blanks && table->columns > 2 && !paired && could_be_fid_and_iid(arena, table)) ids = 2;
    for (int64_t k = 0; k < table->columns; k++)
        table->headings[k] = k >= ids   ? pd_take_format(arena, "PHENO%lld", (long long)k - ids + 1)
                             : ids == 1 ? "ID"
                             : k == 0   ? "FID"
                                        : "IID";
}

static pardal_code read_headings(PdArena *arena, PdTable *table) {
    const PdTableLayout *layout = &table->layout;
    int64_t unnamed = layout->header == PD_SHORT_HEADER;
    table->columns =
        layout->header == PD_NO_HEADER
            ? table->cells.rows[layout->top].width
            : unnamed + pd_heading_count(&table->cells, layout->separator, layout->top);
    while (table->columns > layout->width &&
           !*pd_heading(&table->cells, layout->separator, layout->top, table->columns - 1))
        table->columns--;
    table->headings = pd_take(arena, table->columns, sizeof *table->headings);
    if (!table->headings) return arena->code;
    for (int64_t k = 0; k < table->columns; k++)
        table->headings[k] =
            k < unnamed ? ""
                        : pd_heading(&table->cells, layout->separator, layout->top, k - unnamed);
    return arena->code;
}

/* As in files that were joined end to end. */
static bool repeats_header(const PdTable *table, int64_t row) {
    if (table->layout.header != PD_FULL_HEADER || table->columns < 2) return false;
    for (int64_t k = 0; k < table->columns; k++)
        if (strcmp(pd_heading(&table->cells, table->layout.separator, row, k),
                   table->headings[k]) != 0)
            return false;
    return true;
}

/* An Oxford .sample file gives each column's type in the row under its header. */
static void read_types(PdArena *arena, PdTable *table) {
    int64_t row = table->layout.top + 1;
    bool is_sample = pd_is_among(table->headings[0], "id_1") ||
                     pd_ends_with(table->path, ".sample") ||
                     pd_ends_with(table->path, ".sample.gz");
    if (!is_sample || table->layout.header != PD_FULL_HEADER || row == table->cells.count) return;
    char *types = pd_take(arena, table->columns + 1, 1);
    for (int64_t k = 0; types && k < table->columns; k++) {
        const char *type = pd_cell(&table->cells, row, k);
        if (!pd_is_among(type, k ? "0|d|c|b|p" : "0")) return;
        types[k] = (char)(*type == 'd' ? 'D' : *type);
    }
    table->types = types;
    table->is_plink = true;
}

static pardal_code keep_rows_of_data(PdTable *table) {
    PdCells *cells = &table->cells;
    int64_t most = table->layout.header == PD_PLINK_HEADER ? table->layout.width : table->columns;
    for (int64_t row = table->layout.top + (table->layout.header != PD_NO_HEADER) + !!table->types;
         row < cells->count; row++) {
        bool fits = cells->rows[row].width >= table->columns && pd_filled_width(cells, row) <= most;
        /* #7 may be an ID, in a row that fits. */
        const char *first = pd_cell(cells, row, 0);
        if ((pd_is_comment(cells, row) && (!fits || strchr(" #`", first[1]))) ||
            repeats_header(table, row))
            continue;
        if (!fits)
            return pd_fail(PARDAL_ERROR_INPUT,
                           "line %u of %s has %u cell(s), but the table has %lld column(s); give "
                           "each row one cell for each, write NA for a missing value, and quote "
                           "text that holds the separator",
                           cells->rows[row].line, table->path, cells->rows[row].width,
                           (long long)table->columns);
        cells->rows[table->rows++] = cells->rows[row];
    }
    cells->count = table->rows;
    if (table->rows > 0) return PARDAL_OK;
    return pd_fail(PARDAL_ERROR_INPUT, "%s has a header and no rows; save the table again",
                   table->path);
}

pardal_code pd_table_parse(PdArena *arena, const char *path, PdText text, const char *wanted,
                           PdTable *table) {
    *table = (PdTable){.path = path};
    pardal_code code = pd_decode_text(arena, path, &text);
    if (!code && pd_is_plain_fam(path, &text)) return pd_fam_parse(arena, path, text, table);
    if (!code) code = pd_find_layout(&text, path, pd_as_utf8(arena, wanted), &table->layout);
    if (!code)
        code =
            pd_split_cells(arena, text.bytes, text.length, table->layout.separator, &table->cells);
    pd_give_back(arena, text.bytes);
    if (code) return code;
    if (table->cells.open_quote)
        return pd_fail(PARDAL_ERROR_INPUT,
                       "line %lld of %s opens a quote that is never closed; close or remove it",
                       table->cells.open_quote, path);
    table->encoding_is_guess = text.is_guess;
    code = read_headings(arena, table);
    if (!code) read_types(arena, table);
    if (!code) code = keep_rows_of_data(table);
    if (code) return code;
    if (table->layout.header == PD_NO_HEADER) make_up_headings(arena, table);
    for (int64_t k = 0; k < table->columns && k < 2; k++)
        table->is_plink |= pd_is_among(table->headings[k], "iid");
    return arena->code;
}

pardal_code pd_table_read(PdArena *arena, const char *path, const char *wanted, PdTable *table) {
    PdText text;
    pardal_code code = pd_read_bytes(arena, path, &text);
    return code ? code : pd_table_parse(arena, path, text, wanted, table);
}

pardal_code pd_table_find_column(PdArena *arena, const PdTable *table, const char *heading,
                                 int64_t *column) {
    int64_t found = 0;
    heading = pd_as_utf8(arena, heading);
    if (table->is_fam && pd_is_whole_number(heading)) {
        *column = strtoll(heading, NULL, 10);
        if (*column >= 1 && (*column)-- <= table->columns) return PARDAL_OK;
        return pd_fail(PARDAL_ERROR_INPUT,
                       "%s has no column %s; it has %lld, and its phenotypes begin at 6",
                       table->path, heading, (long long)table->columns);
    }
    for (int exact = 1; exact >= 0 && !found; exact--)
        for (int64_t k = 0; k < table->columns; k++)
            if ((exact ? strcmp : strcasecmp)(table->headings[k], heading) == 0)
                *column = k, found++;
    if (found == 1) return PARDAL_OK;
    if (found > 1)
        return pd_fail(PARDAL_ERROR_INPUT, "%s has %lld columns named '%s'; rename all but one",
                       table->path, (long long)found, heading);
    return pd_fail(PARDAL_ERROR_INPUT, "%s has no column '%s'; %s %s%s", table->path, heading,
                   table->layout.header == PD_NO_HEADER ? "it has no header, so choose among"
                                                        : "choose among",
                   pd_list_texts(arena, table->headings, table->columns),
                   table->encoding_is_guess ? ", or save it with the encoding UTF-8" : "");
}

const char **pd_table_texts(PdArena *arena, const PdTable *table, int64_t column) {
    const char **texts = pd_take(arena, table->rows, sizeof *texts);
    for (int64_t row = 0; texts && row < table->rows; row++)
        texts[row] = pd_cell(&table->cells, row, column);
    return texts;
}

bool pd_table_is_distinct(PdArena *arena, const PdTable *table, int64_t column) {
    PdArena scratch = {0};
    bool distinct = pd_are_distinct(&scratch, pd_table_texts(&scratch, table, column), table->rows);
    if (scratch.code) arena->code = scratch.code;
    pd_arena_free(&scratch);
    return distinct;
}

bool pd_table_begins_with_word(const PdTable *table, int64_t column) {
    const char *first = pd_cell(&table->cells, 0, column);
    return table->rows > 1 && !pd_cell_marks(first) && !pd_is_missing_number(first) &&
           pd_cell_marks(pd_cell(&table->cells, 1, column));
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
    return pd_take_format(arena, "line %u of %s has '%.80s' in column '%.80s', %s",
                          table->cells.rows[row].line, table->path,
                          pd_cell(&table->cells, row, column), table->headings[column], fault);
}

/* For a column whose numbers are all like 1,234 or 1.234, the other columns tell; 0 if not. */
static int settle_mark(const PdTable *table, const char *cell) {
    int marks = table->layout.marks;
    if (strchr(cell, '.')) return marks & PD_COMMA ? 0 : PD_POINT;
    return marks == PD_EITHER_MARK ? 0 : marks;
}

const char *pd_table_numbers(PdArena *arena, const PdTable *table, int64_t column,
                             const int64_t *rows, int64_t count, double *numbers) {
    int marks = PD_EITHER_MARK;
    int64_t marked = -1;
    for (int64_t k = 0; k < count; k++) {
        const char *cell = rows[k] < 0 ? "" : pd_cell(&table->cells, rows[k], column);
        int own = pd_cell_marks(cell);
        if (!own && pd_is_missing_number(cell)) continue;
        if (!(own & marks))
            return blame(arena, table, rows[k], column,
                         own ? "where others have another decimal mark; use one"
                             : why_no_number(table, rows[k], column));
        marks &= own;
        if (strpbrk(cell, ".,")) marked = rows[k];
    }
    if (marks == PD_EITHER_MARK)
        marks = marked < 0 ? PD_POINT : settle_mark(table, pd_cell(&table->cells, marked, column));
    if (!marks)
        return blame(arena, table, marked, column,
                     "where the mark may be a decimal one or group thousands; save the table with "
                     "decimal points and no grouping");
    for (int64_t k = 0; k < count; k++) {
        numbers[k] =
            rows[k] < 0 ? NAN : pd_cell_number(pd_cell(&table->cells, rows[k], column), marks);
        if (table->is_plink && numbers[k] == -9) numbers[k] = NAN;
    }
    return NULL;
}
