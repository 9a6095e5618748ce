#include "io/table/detect.h"

#include <string.h>

#include "base/error.h"
#include "base/spelling.h"
#include "io/table/numbers.h"
#include "io/table/trial.h"

static void measure_rows(PdTableTrial *trial) {
    PdCells *cells = &trial->cells;
    while (cells->count > 1 && pd_is_comment(cells, cells->count - 1) &&
           pd_filled_width(cells, cells->count - 1) == 1)
        cells->count--;
    int64_t first = 0, most = 0;
    while (first < cells->count && pd_is_comment(cells, first)) first++;
    first = (cells->count + (first < cells->count ? first : 0)) / 2;
    for (int64_t row = first; row < cells->count; row++) {
        int64_t width = cells->rows[row].width, alike = 0;
        for (int64_t other = first; other < cells->count; other++)
            alike += cells->rows[other].width == width;
        if (alike > most || (alike == most && width > trial->usual_width))
            most = alike, trial->usual_width = width;
    }
    trial->is_even = 3 * most >= 2 * (cells->count - first);
    trial->layout.width = 1;
    for (int64_t row = first; row < cells->count; row++)
        if (cells->rows[row].width == trial->usual_width &&
            pd_filled_width(cells, row) > trial->layout.width)
            trial->layout.width = pd_filled_width(cells, row);
}

static bool has_row_names(const PdTableTrial *trial) {
    for (int64_t row = trial->layout.top + 1; row < trial->cells.count; row++)
        if (trial->cells.rows[row].width < trial->layout.width) return false;
    return !pd_repeats_below(trial, trial->layout.top, 0);
}

/* Whether every comma could be a decimal mark, or group thousands. */
static bool has_commas_only_in_numbers(const char *text, size_t length) {
    bool any = false;
    for (size_t k = 0; k < length; k++) {
        if (text[k] != ',') continue;
        if (k == 0 || k + 1 == length || !strchr("0123456789", text[k - 1]) ||
            !strchr("0123456789", text[k + 1]))
            return false;
        any = true;
    }
    return any;
}

static int64_t numbers_in_last_row(const PdTableTrial *trial) {
    return pd_tally_row(trial, trial->cells.count - 1).all_numbers;
}

/* A lone column of labels such as "not ill", and no IDs beside labels. */
static bool splits_labels(const PdTableTrial *trial) {
    return trial->layout.separator == PD_BLANKS && trial->layout.header == PD_NO_HEADER &&
           !numbers_in_last_row(trial) && pd_repeats_below(trial, trial->layout.top, 0) &&
           pd_repeats_below(trial, trial->layout.top, 1);
}

/* The wanted heading counts most, and then how well the header fits the rows. */
static int merit(const PdTableTrial *trial, bool doubtful) {
    static const int fits[] = {
        [PD_FULL_HEADER] = 7, [PD_NO_HEADER] = 6, [PD_SHORT_HEADER] = 4, [PD_PLINK_HEADER] = 5};
    enum { ONE_COLUMN = 2, WANTED = 8 };
    const PdTableLayout *layout = &trial->layout;
    int fit = fits[layout->header] - doubtful;
    /* A comment may have as many words as a row has cells, and headings may be of several words. */
    if (layout->separator == PD_BLANKS && layout->header == PD_FULL_HEADER)
        fit = pd_heading_count(&trial->cells, PD_BLANKS, layout->top) > trial->usual_width
                  ? ONE_COLUMN + 1
                  : fit - pd_is_comment(&trial->cells, layout->top);
    if (!trial->is_even || trial->usual_width < 2 || splits_labels(trial) ||
        (layout->header == PD_SHORT_HEADER && !has_row_names(trial)))
        fit = 0;
    return WANTED * trial->names_wanted + (layout->separator == PD_ONE_COLUMN ? ONE_COLUMN : fit);
}

int pd_find_marks(const PdCells *cells, int64_t first) {
    enum { OUTVOTED = 10 }; /* as a column of notes may be, in a large table */
    int64_t votes[PD_EITHER_MARK + 1] = {0};
    for (int64_t row = first; row < cells->count; row++)
        for (int64_t k = 0; k < cells->rows[row].width && k < PD_COMPARED_COLUMNS; k++)
            if (strpbrk(pd_cell(cells, row, k), ".,"))
                votes[pd_cell_marks(pd_cell(cells, row, k))]++;
    return (OUTVOTED * votes[PD_POINT] > votes[PD_COMMA] ? PD_POINT : 0) |
           (OUTVOTED * votes[PD_COMMA] > votes[PD_POINT] ? PD_COMMA : 0);
}

size_t pd_sample_length(const PdText *text) {
    enum { FEWEST_LINES = 8, ENOUGH_LINES = 20, MOST_LINES = 1000, ENOUGH_BYTES = 1 << 19 };
    size_t length = 0;
    for (int lines = 0;
         length < text->length && lines < MOST_LINES &&
         (lines < FEWEST_LINES || length < (lines < ENOUGH_LINES ? 16UL : 1UL) * ENOUGH_BYTES);
         lines++) {
        const char *end = memchr(text->bytes + length, '\n', text->length - length);
        length = end ? (size_t)(end + 1 - text->bytes) : text->length;
    }
    return length;
}

/* Lines such as 1,5 with no header that has a comma too: one number, or an ID and a number? */
static bool may_be_one_column(const PdTableTrial *trial, const char *text, size_t length) {
    if (trial->layout.separator != ',' || trial->layout.width != 2 ||
        trial->layout.header == PD_FULL_HEADER || !has_commas_only_in_numbers(text, length))
        return false;
    for (int64_t row = trial->layout.top + 1; row < trial->cells.count; row++)
        if (!pd_is_whole_number(pd_cell(&trial->cells, row, 0)) ||
            strchr(pd_cell(&trial->cells, row, 1), '.'))
            return false;
    return true;
}

/* Whether the header, if there is one, and all rows have the same number of cells. */
static bool is_regular(const PdTableTrial *trial) {
    for (int64_t row = trial->layout.top; row < trial->cells.count; row++)
        if (!pd_is_comment(&trial->cells, row) &&
            trial->cells.rows[row].width != trial->usual_width)
            return false;
    return true;
}

/* To PLINK any run of blanks and tabs parts two cells, while a spreadsheet's cells may hold blanks.
 * So blanks must make a regular table, and tabs alone an implausible one. */
static bool mixes_blanks_and_tabs(const PdTableTrial *tabs, const PdTableTrial *blanks) {
    if (!is_regular(blanks) || blanks->names_wanted < tabs->names_wanted) return false;
    bool splits_iid = tabs->layout.header == PD_NO_HEADER &&
                      strchr(pd_cell(&tabs->cells, tabs->layout.top, 1), ' ') &&
                      numbers_in_last_row(blanks) > numbers_in_last_row(tabs) &&
                      !pd_repeats_below(blanks, blanks->layout.top, 1) &&
                      !pd_cell_marks(pd_cell(&tabs->cells, tabs->layout.top, 1));
    return blanks->layout.top <= tabs->layout.top &&
           (pd_plink_ids(blanks, blanks->layout.top) || splits_iid ||
            (!is_regular(tabs) && tabs->layout.header != PD_SHORT_HEADER) ||
            numbers_in_last_row(blanks) > numbers_in_last_row(tabs) + 1);
}

static bool is_better(const PdTableTrial *trial, int gain, const PdTableTrial *chosen) {
    if (trial->layout.separator == PD_BLANKS && chosen->layout.separator == '\t' &&
        mixes_blanks_and_tabs(chosen, trial))
        return true;
    /* Names and dates hold separators too, and the first of them then passes for a header. */
    return gain > 0 && !(chosen->is_even && chosen->layout.header != PD_FULL_HEADER &&
                         chosen->usual_width > 1 && !trial->names_wanted &&
                         !numbers_in_last_row(trial) && numbers_in_last_row(chosen));
}

static pardal_code choose_separator(const PdText *text, const char *path, const PdTableHints *hints,
                                    PdTableTrial *chosen) {
    static const char usual[] = {'\t', ';', ',', '|', PD_BLANKS, PD_ONE_COLUMN};
    const char *separators = hints->separator ? hints->separator : usual;
    size_t length = pd_sample_length(text);
    bool comma_is_doubtful = has_commas_only_in_numbers(text->bytes, length), ambiguous = false;
    bool comma_may_be_mark =
        !hints->separator && (hints->mark ? hints->mark == PD_COMMA : !hints->is_matrix);
    pardal_code code = PARDAL_OK;
    int best = -1;
    for (size_t k = 0; k < (hints->separator ? 1 : sizeof usual) && !code; k++) {
        PdTableTrial trial = {.hints = hints, .layout.separator = separators[k]};
        code = pd_split_cells(
            &trial.arena,
            &(PdText){.bytes = text->bytes, .length = length, .lines_before = text->lines_before},
            separators[k], hints->missing, &trial.cells);
        if (!code && trial.cells.count > 0) {
            trial.layout.margin = pd_find_margin(&trial.cells);
            pd_drop_margin(&trial.cells, trial.layout.margin);
            measure_rows(&trial);
            pd_find_header(&trial);
            bool unclear = comma_may_be_mark && may_be_one_column(&trial, text->bytes, length);
            int own = merit(&trial, separators[k] == ',' && comma_is_doubtful);
            if (is_better(&trial, own - best, chosen) &&
                (!unclear || (!hints->mark && has_row_names(&trial)))) {
                PdTableTrial beaten = *chosen;
                best = own, ambiguous = unclear, *chosen = trial, trial = beaten;
            }
        }
        pd_arena_free(&trial.arena);
    }
    if (code) return code;
    if (best < 0) return pd_fail(PARDAL_ERROR_INPUT, "%s is empty; save the table again", path);
    if (!ambiguous) return PARDAL_OK;
    return pd_fail(PARDAL_ERROR_INPUT,
                   "in %s, a line such as 1,5 could be one number with a decimal comma, or an "
                   "ID and a value; use a decimal point, or give both columns a heading%s",
                   path,
                   hints->takes_mark ? ", or give --target-decimal . or --target-decimal ," : "");
}

pardal_code pd_find_layout(const PdText *text, const char *path, const PdTableHints *hints,
                           PdTableLayout *layout) {
    PdTableTrial chosen = {0};
    pardal_code code = choose_separator(text, path, hints, &chosen);
    if (!code) code = pd_count_header_rows(&chosen, path);
    *layout = chosen.layout;
    if (!code) layout->marks = pd_find_marks(&chosen.cells, layout->top + layout->header_rows);
    pd_arena_free(&chosen.arena);
    return code;
}
