#include "io/table/table.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/encoding.h"
#include "base/error.h"
#include "base/spelling.h"
#include "base/text_index.h"
#include "io/table/detect.h"
#include "io/table/headings.h"
#include "io/table/numbers.h"

typedef enum { MEASUREMENTS, WHOLE_NUMBERS, WORDS } Contents;

static Contents contents_of(const PdTable *table, int64_t column) {
    Contents contents = WHOLE_NUMBERS;
    for (int64_t row = 0; row < table->rows; row++) {
        const char *cell = pd_cell(&table->cells, row, column);
        if (pd_is_word(cell)) return WORDS;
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
    const char **pairs = pd_allocate(&scratch, table->rows, sizeof *pairs);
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
        table->headings[k] = k >= ids   ? pd_sprintf(arena, "PHENO%lld", (long long)k - ids + 1)
                             : ids == 1 ? "ID"
                             : k == 0   ? "FID"
                                        : "IID";
}

static const char *heading_in(const PdTable *table, int64_t row, int64_t column) {
    return pd_heading(&table->cells, table->layout.separator, table->layout.top + row, column);
}

/* A header row's merit as the names: it has the target's, or tells most columns apart. */
static int64_t merit_as_names(PdArena *arena, const PdTable *table, int64_t row) {
    int64_t words = 0, bonus = 0;
    for (int64_t k = 0; k < table->columns; k++) {
        const char *cell = heading_in(table, row, k), *wanted = table->hints.wanted;
        if (pd_is_word(cell)) table->headings[words++] = cell;
        if (wanted && strcasecmp(cell, wanted) == 0) return 2 * table->columns + 2;
        bonus |= pd_names_target(cell, NULL) || pd_heads_ids(cell);
    }
    pd_distinct_texts(arena, table->headings, words, &words);
    return 2 * words + bonus;
}

/* The best row's names, with its gaps filled from the others. If some repeat, all rows' joined. */
static void merge_header_rows(PdArena *arena, PdTable *table) {
    int64_t rows = table->layout.header_rows, best = 0, most = -1, distinct = 0;
    for (int64_t row = 0; row < rows; row++) {
        int64_t merit = merit_as_names(arena, table, row);
        if (merit > most) most = merit, best = row;
    }
    for (int64_t k = 0; k < table->columns; k++) {
        table->headings[k] = heading_in(table, best, k);
        for (int64_t row = rows; row-- > 0 && !*table->headings[k];)
            table->headings[k] = heading_in(table, row, k);
    }
    pd_distinct_texts(arena, table->headings, table->columns, &distinct);
    for (int64_t k = 0; distinct < table->columns && k < table->columns; k++) {
        const char *name = "", *own = table->headings[k];
        if (pd_names_target(own, table->hints.wanted) || pd_heads_ids(own)) continue;
        for (int64_t row = 0; row < rows; row++)
            if (*heading_in(table, row, k))
                name =
                    pd_sprintf(arena, "%s%s%s", name, *name ? "_" : "", heading_in(table, row, k));
        table->headings[k] = name;
    }
}

static pardal_code read_headings(PdArena *arena, PdTable *table) {
    const PdTableLayout *layout = &table->layout;
    int64_t unnamed = layout->header == PD_SHORT_HEADER;
    table->columns =
        layout->header == PD_NO_HEADER
            ? table->cells.rows[layout->top].width
            : unnamed + pd_heading_count(&table->cells, layout->separator, layout->top);
    if (layout->header == PD_NO_HEADER && table->columns < layout->width)
        table->columns = layout->width;
    while (table->columns > layout->width && !*heading_in(table, 0, table->columns - 1 - unnamed))
        table->columns--;
    table->headings = pd_allocate(arena, table->columns, sizeof *table->headings);
    if (!table->headings) return arena->code;
    for (int64_t k = 0; k < table->columns; k++)
        table->headings[k] =
            k < unnamed || layout->header == PD_NO_HEADER ? "" : heading_in(table, 0, k - unnamed);
    if (layout->header_rows > 1 && layout->header == PD_FULL_HEADER &&
        layout->top + layout->header_rows < table->cells.count)
        merge_header_rows(arena, table);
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

static void read_types(PdArena *arena, PdTable *table) {
    char *types = pd_allocate(arena, table->columns + 1, 1);
    for (int64_t k = 0; types && k < table->columns; k++) {
        char type = *pd_cell(&table->cells, table->layout.top + 1, k);
        types[k] = (char)(type == 'd' ? 'D' : type);
    }
    table->types = types;
    table->is_plink = true;
}

/* Why a row of the right width is no sample, or NULL. */
static const char *fault_of(const PdTable *table, const char *first) {
    const char *later = strchr(first, '\n');
    if (table->has_ended) return "lies outside the table, after its end marker; remove it";
    if (!table->hints.is_matrix || table->columns == 1) return NULL;
    if (later && strchr(later, table->layout.separator))
        return "opens a quote that takes in other rows; close it";
    return pd_is_among(first, "total|totals|sum|mean|average|grand total")
               ? "is a 'Total' row or other summary, and no sample; remove it"
               : NULL;
}

static pardal_code keep_rows_of_data(PdTable *table, int64_t row) {
    PdCells *cells = &table->cells;
    bool ignores_last = table->layout.header == PD_PLINK_HEADER && !table->hints.is_matrix;
    int64_t most = ignores_last ? table->layout.width : table->columns;
    for (table->rows = 0; row < cells->count; row++) {
        bool fits = cells->rows[row].width >= table->columns && pd_filled_width(cells, row) <= most;
        const char *first = pd_cell(cells, row, 0), *fault = fault_of(table, first);
        table->has_ended |= strcmp(first, PD_GEO_END) == 0;
        /* #7 may be an ID, in a row that fits. */
        if ((pd_is_comment(cells, row) && (!fits || *first != '#' || strchr(" #", first[1]))) ||
            repeats_header(table, row))
            continue;
        if (!fits)
            return pd_fail(PARDAL_ERROR_INPUT,
                           "line %u of %s has %u cell(s), but the table has %lld column(s); give "
                           "each row one cell for each, write NA for a missing value, and quote "
                           "text that holds the separator",
                           cells->rows[row].line, table->path, cells->rows[row].width,
                           (long long)table->columns);
        if (fault)
            return pd_fail(PARDAL_ERROR_INPUT, "line %u of %s %s", cells->rows[row].line,
                           table->path, fault);
        cells->rows[table->rows++] = cells->rows[row];
    }
    cells->count = table->rows;
    return PARDAL_OK;
}

static pardal_code split(PdArena *arena, const PdText *text, PdTable *table) {
    pardal_code code =
        pd_split_cells(arena, text, table->layout.separator, table->hints.missing, &table->cells);
    if (code) return code;
    pd_drop_margin(&table->cells, table->layout.margin);
    table->encoding_is_guess |= text->is_guess;
    if (!table->cells.open_quote) return PARDAL_OK;
    return pd_fail(PARDAL_ERROR_INPUT,
                   "line %lld of %s opens a quote that is never closed; close or remove it",
                   table->cells.open_quote, table->path);
}

pardal_code pd_table_from_text(PdArena *arena, const char *path, const PdText *text,
                               PdTableHints hints, PdTable *table) {
    hints.wanted = pd_as_utf8(arena, hints.wanted);
    *table = (PdTable){.path = path, .hints = hints};
    const PdTableLayout *layout = &table->layout;
    pardal_code code = pd_find_layout(text, path, &hints, &table->layout);
    if (!code) code = split(arena, text, table);
    if (!code) code = read_headings(arena, table);
    if (code) return code;
    if (layout->header == PD_FULL_HEADER && pd_gives_types(&table->cells, layout->top, path))
        read_types(arena, table);
    code = keep_rows_of_data(table, layout->top + (table->types ? 2 : layout->header_rows));
    if (code) return code;
    if (table->rows == 0)
        return pd_fail(PARDAL_ERROR_INPUT, "%s has a header and no rows; save the table again",
                       path);
    if (layout->header == PD_NO_HEADER && !hints.is_matrix) make_up_headings(arena, table);
    for (int64_t k = 0; k < table->columns; k++)
        table->is_plink |= pd_is_among(table->headings[k], "iid");
    return arena->code;
}

pardal_code pd_table_next_rows(PdArena *arena, const PdText *text, PdTable *table) {
    pardal_code code = split(arena, text, table);
    if (!code) code = keep_rows_of_data(table, 0);
    if (!code && !table->layout.marks) table->layout.marks = pd_find_marks(&table->cells, 0);
    return code;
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
    const char **texts = pd_allocate(arena, table->rows, sizeof *texts);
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
