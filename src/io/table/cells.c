#include "io/table/cells.h"

#include <string.h>
#ifdef PARDAL_HAVE_CSV
#include <csv.h>
#endif

#include "base/error.h"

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
static void end_cell(void *field, size_t length, void *context) {
    Split *split = context;
    if (!field && split->separator == PD_BLANKS) return;
    const char *cell = field ? field : "";
    length = field ? length : 0;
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
    memcpy(split->cells->text + split->bytes, cell, length);
    split->bytes += (uint32_t)length + 1;
    split->row.width++;
    /* In a table of one column, "" is a missing value and no blank line. */
    split->row_has_text |= length > 0 || (field && split->separator == PD_ONE_COLUMN);
}

static void end_row(int terminator, void *context) {
    (void)terminator;
    Split *split = context;
    if (split->row_has_text) split->cells->rows[split->cells->count++] = split->row;
    split->row = (PdCellRow){split->count, 0, ++split->line};
    split->row_has_text = false;
}

/* Text with no quotes needs no parser, and so no libcsv, which many clusters lack. */
static void split_plain(Split *split, const char *text, const char *end) {
    const char stops[] = {'\n', split->separator, split->separator == PD_BLANKS ? '\t' : 0, 0};
    for (size_t size = 0; text < end || (text == end && split->row.width); text += size + 1) {
        size = text < end ? strcspn(text, stops) : 0;
        end_cell(strspn(text, " \t") < size ? (void *)text : NULL, size, split);
        if (text + size == end || text[size] == '\n') end_row(0, split);
    }
}

#ifdef PARDAL_HAVE_CSV
static pardal_code split_quoted(Split *split, const char *text, size_t length) {
    struct csv_parser parser;
    csv_init(&parser, CSV_REPALL_NL | CSV_EMPTY_IS_NULL);
    csv_set_delim(&parser, (unsigned char)split->separator);
    csv_set_blk_size(&parser, 4096 + length / 64);
    char piece[4096];
    bool fed = true;
    for (size_t done = 0, size = 0; fed && done < length; done += size) {
        size = length - done < sizeof piece ? length - done : sizeof piece;
        memcpy(piece, text + done, size);
        for (size_t k = 0; split->separator == PD_BLANKS && k < size; k++)
            if (piece[k] == '\t') piece[k] = ' ';
        fed = csv_parse(&parser, piece, size, end_cell, end_row, split) == size;
    }
    /* Strict only now: a quote in the middle of a cell is ordinary, and an open one is not. */
    csv_set_opts(&parser, CSV_STRICT | CSV_STRICT_FINI | CSV_EMPTY_IS_NULL);
    if (fed && csv_fini(&parser, end_cell, end_row, split) != 0)
        split->cells->open_quote = split->row.line;
    csv_free(&parser);
    return fed ? PARDAL_OK
               : pd_fail(PARDAL_ERROR_MEMORY, "out of memory for a cell of a table; ask for more");
}
#else
static pardal_code split_quoted(Split *split, const char *text, size_t length) {
    (void)split, (void)text, (void)length;
    return pd_fail(PARDAL_ERROR_INPUT,
                   "this pardal was built without libcsv, and reads no table with quotes; save it "
                   "without them, or install libcsv and build again");
}
#endif

pardal_code pd_split_cells(PdArena *arena, const PdText *whole, char separator, const char *missing,
                           PdCells *cells) {
    const char *text = whole->bytes;
    size_t length = whole->length;
    uint32_t line = (uint32_t)whole->lines_before + 1;
    int64_t lines = 1, separators = 0;
    for (size_t k = 0; k < length; k++)
        lines += text[k] == '\n', separators += text[k] == separator || text[k] == '\t';
    *cells = (PdCells){.text = pd_take(arena, (int64_t)length + 1, 1)};
    cells->starts = pd_take(arena, lines + separators, sizeof *cells->starts);
    cells->rows = pd_take(arena, lines, sizeof *cells->rows);
    if (arena->code) return arena->code;
    Split split = {
        .cells = cells, .separator = separator, .missing = missing, .line = line, .row.line = line};
    if (memchr(text, '"', length)) return split_quoted(&split, text, length);
    split_plain(&split, text, text + length);
    return PARDAL_OK;
}
