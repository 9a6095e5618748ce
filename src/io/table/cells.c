#include "io/table/cells.h"

#include <string.h>

static int64_t own_margin(const PdCells *cells, int64_t row, int64_t most) {
    int64_t margin = 0;
    while (margin < most && margin + 1 < cells->rows[row].width && !*pd_cell(cells, row, margin))
        margin++;
    return margin;
}

int64_t pd_find_margin(const PdCells *cells) {
    int64_t margin = INT64_MAX;
    for (int64_t row = 0; row < cells->count; row++) margin = own_margin(cells, row, margin);
    return margin;
}

void pd_drop_margin(PdCells *cells, int64_t margin) {
    for (int64_t row = 0; margin && row < cells->count; row++) {
        PdCellRow *own = &cells->rows[row];
        own->width = own_margin(cells, row, margin) < margin ? 0 : own->width - (uint32_t)margin;
        own->first += (uint32_t)margin;
    }
}

typedef struct {
    PdCells *cells;
    char separator;
    const char *missing;
    uint32_t bytes, count, line;
    PdCellRow row; /* the one being read */
    bool row_has_text;
} Split;

/* The length of a blank, no-break space or zero-width space at the start or the end. */
static size_t blank_at(const char *cell, size_t length, bool end) {
    static const char *const blanks[] = {" ", "\t", "\n", "\xc2\xa0", "\xe2\x80\x8b"};
    unsigned char edge = length ? (unsigned char)cell[end ? length - 1 : 0] : 'x';
    for (size_t k = 0; (edge <= ' ' || edge >= 0x80) && k < sizeof blanks / sizeof *blanks; k++) {
        size_t size = strlen(blanks[k]);
        if (size <= length && memcmp(cell + (end ? length - size : 0), blanks[k], size) == 0)
            return size;
    }
    return 0;
}

/* `field` is NULL for an empty cell without quotes. */
static void end_cell(Split *split, const char *field, size_t length) {
    if (!field && split->separator == PD_BLANKS) return;
    const char *cell = field ? field : "";
    for (size_t k = 0; k < length; k++) split->line += cell[k] == '\n';
    for (size_t size = 0; (size = blank_at(cell, length, false));) cell += size, length -= size;
    for (size_t size = 0; (size = blank_at(cell, length, true));) length -= size;
    /* ="007" is how a spreadsheet is told to keep the zeros. */
    if (length >= 3 && cell[0] == '=' && cell[1] == '"' && cell[length - 1] == '"')
        cell += 2, length -= 3;
    for (const char *word = split->missing; word && *word; word += strcspn(word, "\n") + 1)
        if (length > 0 && strcspn(word, "\n") == length && memcmp(word, cell, length) == 0)
            cell = length > 1 ? "NA" : "?", length = strlen(cell);
    split->cells->starts[split->count++] = split->bytes;
    memmove(split->cells->text + split->bytes, cell, length);
    split->cells->text[split->bytes + length] = '\0';
    split->bytes += (uint32_t)length + 1;
    split->row.width++;
    /* In a table of one column, "" is a missing value and no blank line. */
    split->row_has_text |= length > 0 || (field && split->separator == PD_ONE_COLUMN);
}

static void end_row(Split *split) {
    if (split->row_has_text) split->cells->rows[split->cells->count++] = split->row;
    split->row = (PdCellRow){split->count, 0, ++split->line};
    split->row_has_text = false;
}

static bool ends_cell(const Split *split, char c) {
    return c == '\n' || c == split->separator || (c == '\t' && split->separator == PD_BLANKS);
}

static const char *skip_blanks(const Split *split, const char *text, const char *end) {
    while (text < end && (*text == ' ' || *text == '\t') && !ends_cell(split, *text)) text++;
    return text;
}

/* These return where the cell ends. */
static const char *read_plain(Split *split, const char *text, const char *end) {
    const char *stop = text;
    while (stop < end && !ends_cell(split, *stop)) stop++;
    end_cell(split, stop > text ? text : NULL, (size_t)(stop - text));
    return stop;
}

/* `text` follows the opening quote. Two quotes stand for one, and a quote closes the cell only at
 * its end. Returns NULL if none does. */
static const char *read_quoted(Split *split, const char *text, const char *end) {
    char *cell = split->cells->text + split->bytes;
    size_t length = 0;
    while (text < end) {
        char c = *text++;
        if (c == '"') {
            const char *next = skip_blanks(split, text, end);
            if (next == end || ends_cell(split, *next)) {
                end_cell(split, cell, length);
                return next;
            }
            text += *text == '"';
        }
        if (c == '\t' && split->separator == PD_BLANKS) c = ' ';
        cell[length++] = c;
    }
    return NULL;
}

static void split_rows(Split *split, const char *text, const char *end) {
    for (; text < end || (text == end && split->row.width); text++) {
        text = skip_blanks(split, text, end);
        text = text < end && *text == '"' ? read_quoted(split, text + 1, end)
                                          : read_plain(split, text, end);
        if (!text) {
            split->cells->open_quote = split->row.line;
            return;
        }
        if (text == end || *text == '\n') end_row(split);
    }
}

pardal_code pd_split_cells(PdArena *arena, const PdText *whole, char separator, const char *missing,
                           PdCells *cells) {
    const char *text = whole->bytes;
    size_t length = whole->length;
    uint32_t line = (uint32_t)whole->lines_before + 1;
    int64_t lines = 1, separators = 0;
    for (size_t k = 0; k < length; k++)
        lines += text[k] == '\n', separators += text[k] == separator || text[k] == '\t';
    *cells = (PdCells){.text = pd_allocate(arena, (int64_t)length + 1, 1)};
    cells->starts = pd_allocate(arena, lines + separators, sizeof *cells->starts);
    cells->rows = pd_allocate(arena, lines, sizeof *cells->rows);
    if (arena->code) return arena->code;
    Split split = {
        .cells = cells, .separator = separator, .missing = missing, .line = line, .row.line = line};
    split_rows(&split, text, text + length);
    return PARDAL_OK;
}
