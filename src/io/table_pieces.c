/* The public pardal_table_ functions: the command's reader and its matching, for the converter. */
#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "base/record.h"
#include "io/data.h"
#include "io/match.h"
#include "io/sample_list.h"
#include "io/table/public.h"

/* A quote that is open after so many bytes will not be closed. */
enum { LONGEST_QUOTE = 1 << 26 };

/* Kept in a first piece, as integers. A copy of that result is told by its address. */
typedef struct {
    const PdRecord *owner;
    PdTable table;
    PdText text; /* how the next piece is encoded, and the lines before it */
} State;
enum { STATE_INTEGERS = (sizeof(State) + 7) / 8 };

static State *state_of(const PdRecord *first) {
    int64_t count = 0;
    State *state = (State *)pd_get_values(first, "state", PD_INTEGER, &count);
    return count == STATE_INTEGERS && state->owner == first ? state : NULL;
}

static const char *setting(const char *const *settings, const char *name) {
    for (; settings && settings[0] && settings[1]; settings += 2)
        if (strcmp(*settings, name) == 0) return settings[1];
    return NULL;
}

static int64_t count_in(const char *const *settings, const char *name) {
    const char *text = setting(settings, name);
    long long count = text ? strtoll(text, NULL, 10) : 0;
    return count < 0 ? 0 : count < INT32_MAX ? count : INT32_MAX;
}

static PdTableHints hints_of(PdArena *arena, const char *const *settings) {
    const char *mark = setting(settings, "decimal"), *header = setting(settings, "header"),
               *wanted = setting(settings, "wanted"), *missing = setting(settings, "missing");
    int64_t rows = count_in(settings, "header-rows");
    bool lacks = setting(settings, "header-rows") ? rows == 0 : header && strcmp(header, "no") == 0;
    return (PdTableHints){.wanted = wanted ? pd_duplicate_text(arena, wanted) : NULL,
                          .separator = setting(settings, "separator"),
                          .missing = missing ? pd_sprintf(arena, "%s\n", missing) : NULL,
                          .mark = !mark          ? 0
                                  : *mark == ',' ? PD_COMMA
                                                 : PD_POINT,
                          .takes_mark = true,
                          .has_header = !lacks && (header || rows),
                          .lacks_header = lacks,
                          .header_rows = rows,
                          .is_matrix = setting(settings, "matrix")};
}

/* Without a copy: the list is the record's own already. */
static void put_own_texts(PdRecord *record, const char *name, const char **texts, int64_t count) {
    PdEntry *entry =
        pd_put_entry(record, &(PdEntry){.name = name, .kind = PD_TEXT, .dimensions = 1});
    if (entry) entry->values = (void *)texts, entry->count = count;
}

static void put_values(PdRecord *record, const PdTable *table, PdTableBlock block) {
    double *numbers = pd_put_reals(record, "numbers", NULL, block.count * block.columns);
    const char *kinds = pd_table_values(&record->arena, table, block, numbers);
    if (kinds) pd_put_text(record, "kinds", kinds);
}

static void put_rows(PdRecord *piece, const PdTable *table) {
    const char **cells = pd_allocate(&piece->arena, table->rows * table->columns, sizeof *cells);
    int64_t *lines = pd_put_integers(piece, "lines", NULL, table->rows);
    for (int64_t row = 0; lines && row < table->rows; row++) {
        lines[row] = table->cells.rows[row].line;
        for (int64_t k = 0; k < table->columns; k++)
            cells[row * table->columns + k] = pd_cell(&table->cells, row, k);
    }
    put_own_texts(piece, "cells", cells, table->rows * table->columns);
    put_values(piece, table, (PdTableBlock){NULL, table->rows, 0, table->columns});
    pd_put_integer(piece, "has_ended", table->has_ended);
}

static void put_layout(PdRecord *piece, const PdTable *table) {
    const PdTableLayout *layout = &table->layout;
    const char *roles = pd_table_roles(&piece->arena, table);
    if (roles) pd_put_text(piece, "roles", roles);
    put_own_texts(piece, "headings", table->headings, table->columns);
    pd_put_integer(piece, "title_rows", layout->top);
    pd_put_integer(piece, "header_rows", layout->header_rows);
    pd_put_integer(piece, "margin", layout->margin);
    pd_put_integer(piece, "has_decimal_commas", (layout->marks & PD_COMMA) != 0);
    pd_put_integer(piece, "first_row_is_suspect", layout->first_row_is_suspect);
    pd_put_integer(piece, "is_plink", table->is_plink);
    if (table->hints.is_matrix) return;
    PdIds ids = {0};
    int64_t column = PD_FAM_PHENOTYPE;
    bool has_one = table->is_fam || !pd_table_only_column(&piece->arena, table, &column);
    if (has_one) pd_put_integer(piece, "only_column", column);
    const char *wanted = table->hints.wanted;
    if (wanted) has_one = !pd_table_find_column(&piece->arena, table, wanted, &column);
    pd_table_possible_ids(&piece->arena, table, has_one ? column : -1, &ids);
    put_own_texts(piece, "possible_ids", ids.iid, ids.count);
}

static int64_t count_lines(const PdText *text) {
    int64_t lines = 0;
    for (size_t k = 0; k < text->length; k++) lines += text->bytes[k] == '\n';
    return lines;
}

/* Leaves `*is_ready` false if the layout cannot be told until there is more text. */
static pardal_code begin_table(PdArena *arena, const char *name, const char *const *settings,
                               PdText text, bool *is_ready, PdTable *table) {
    for (int64_t skip = count_in(settings, "skip-lines"); skip > 0 && text.length > 0; skip--) {
        size_t length = strcspn(text.bytes, "\n");
        length += length < text.length;
        text.bytes += length, text.length -= length, text.lines_before++;
    }
    *is_ready |= pd_sample_length(&text) < text.length;
    if (!*is_ready) return PARDAL_OK;
    PdTableHints hints = hints_of(arena, settings);
    name = pd_sprintf(arena, "%s", name);
    return !hints.is_matrix && pd_is_plain_fam(name, &text)
               ? pd_fam_parse(arena, name, text, table)
               : pd_table_from_text(arena, name, &text, hints, table);
}

static pardal_code read_piece(const char *name, const char *const *settings, PdText text,
                              bool is_last, State *state, PdRecord *piece) {
    PdArena *arena = &piece->arena;
    if (!is_last) pd_keep_whole_lines(&text);
    size_t used = text.length;
    pd_put_integer(piece, "used", 0);
    if (!is_last && used == 0) return arena->code;
    pardal_code code = pd_decode_text(arena, name, &text);
    if (code) return code;
    int64_t lines = count_lines(&text);
    PdTable table = state ? state->table : (PdTable){0};
    bool is_ready = is_last || state, only_decodes = setting(settings, "text");
    if (!only_decodes) {
        code = state ? pd_table_next_rows(arena, &text, &table)
                     : begin_table(arena, name, settings, text, &is_ready, &table);
        if (code && table.cells.open_quote && !is_last && used < LONGEST_QUOTE) return arena->code;
        if (code || !is_ready) return code;
        put_rows(piece, &table);
        if (!state) put_layout(piece, &table);
    } else {
        pd_put_text(piece, "text", text.bytes);
    }
    pd_put_integer(piece, "used", (int64_t)used);
    pd_put_integer(piece, "encoding_is_guess", text.is_guess);
    if (!state && (state = (State *)pd_put_integers(piece, "state", NULL, STATE_INTEGERS)))
        *state = (State){piece, table, {.encoding = text.encoding}};
    if (!state) return arena->code;
    state->text.lines_before += lines;
    state->table.has_ended = table.has_ended, state->table.layout.marks = table.layout.marks;
    return arena->code;
}

static pardal_code finish(PdRecord **record, pardal_code code) {
    if (!code) code = (*record)->arena.code;
    if (code) pd_record_destroy(*record), *record = NULL;
    return code;
}

pardal_code pardal_table_read(const char *name, const char *const *settings, const void *bytes,
                              int64_t length, int is_last, pardal_result *first,
                              pardal_result **piece) {
    *piece = NULL;
    State *state = state_of(first);
    if (!name || length < 0 || (length > 0 && !bytes) || (first && !state))
        return pd_fail(PARDAL_ERROR_INPUT, "a table needs a name, its bytes, and its own first "
                                           "piece or NULL; pass those");
    if (length > PD_MOST_TABLE_BYTES)
        return pd_fail(
            PARDAL_ERROR_INPUT,
            "%s has over 1 GiB of text to be read at once; cut out the columns that you need",
            name);
    pardal_code code = pd_record_create(piece);
    if (code) return code;
    PdText text = state ? state->text : (PdText){0};
    text.bytes = pd_allocate(&(*piece)->arena, length + 1, 1);
    text.length = (size_t)length;
    if (text.bytes && length > 0) memcpy(text.bytes, bytes, text.length);
    return finish(piece, text.bytes ? read_piece(name, settings, text, is_last, state, *piece)
                                    : PARDAL_OK);
}

static int keep_warning(const pardal_event *event, void *context) {
    PdRecord *match = context;
    const char *before = pd_get_text(match, "warnings");
    if (event->kind == PARDAL_EVENT_WARNING)
        pd_put_text(match, "warnings",
                    pd_sprintf(&match->arena, "%s%s\n", before ? before : "", event->text));
    return 0;
}

static pardal_code match_rows(const PdTable *table, int64_t column, PdSubjects samples,
                              PdRecord *record) {
    PdOptions options = {.monitor = keep_warning, .monitor_context = record};
    PdSource source = {.kind = &(PdSourceKind){0}};
    PdProblem nothing = {.source = &source};
    PdReading reading = {{.file = "cannot match the samples"}, &nothing, .options = &options};
    PdEntries entries = {.label = pd_sprintf(&record->arena, "--target, %s", table->path),
                         .count = table->rows};
    PdNamedColumn data = {table->path, "target", table, column};
    if (column >= 0 && !table->hints.wanted) pd_refuse_sample_list(&reading, &data, samples.ids);
    entries.ids = pd_find_table_ids(&reading.scope, table, column, samples.ids);
    PdMatch match = pd_match(&reading, &samples, &entries);
    if (match.entry) {
        pd_put_integers(record, "rows", match.entry, samples.count);
        if (match.by) pd_put_text(record, "by", match.by);
        if (match.remark) pd_put_text(record, "remark", match.remark);
        pd_put_integer(record, "has_ids", entries.ids.count && !entries.ids.are_positions);
        if (column >= 0)
            put_values(record, table, (PdTableBlock){match.entry, samples.count, column, 1});
    }
    return pd_scope_end(&reading.scope);
}

pardal_code pardal_table_match(const pardal_result *table, int64_t column, int64_t count,
                               const char *heading, const char *const *ids,
                               const char *const *families, pardal_result **match) {
    *match = NULL;
    const State *state = state_of(table);
    if (!state || !state->table.rows || column < -1 || column >= state->table.columns || count < 1)
        return pd_fail(PARDAL_ERROR_INPUT, "matching needs a table from pardal_table_read, one of "
                                           "its columns or -1, and a sample; pass those");
    pardal_code code = pd_record_create(match);
    if (code) return code;
    PdSubjects samples = {.unit = "samples", .count = count};
    if (ids)
        samples.ids = (PdIds){count, (const char **)ids, (const char **)families, "the matrix",
                              heading && pd_ids_number_rows(heading, ids, count)};
    return finish(match, match_rows(&state->table, column, samples, *match));
}
