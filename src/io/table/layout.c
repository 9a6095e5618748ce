#include "io/table/layout.h"

#include <string.h>
#include <strings.h>

#include "base/error.h"
#include "base/spelling.h"
#include "io/table/numbers.h"

/* The first lines, cut at one of the separators. */
typedef struct {
    PdArena arena;
    PdCells cells;
    const char *wanted;
    int64_t usual_width; /* of the later rows, which are data */
    bool is_even, names_wanted;
    PdTableLayout layout;
} Trial;

bool pd_is_comment(const PdCells *cells, int64_t row) {
    const char *first = pd_cell(cells, row, 0);
    return (*first == '#' && !pd_is_among(first, "#fid|#iid") && !pd_is_missing_label(first)) ||
           strncmp(first, "```", 3) == 0;
}

static bool has_loose_hash(const PdCells *cells, char separator, int64_t row) {
    return separator == PD_BLANKS && strcmp(pd_cell(cells, row, 0), "#") == 0;
}

const char *pd_heading(const PdCells *cells, char separator, int64_t row, int64_t column) {
    const char *cell = pd_cell(cells, row, column + has_loose_hash(cells, separator, row));
    return column == 0 && *cell == '#' ? cell + strspn(cell, "# ") : cell;
}

int64_t pd_heading_count(const PdCells *cells, char separator, int64_t row) {
    return (int64_t)cells->rows[row].width - has_loose_hash(cells, separator, row);
}

static void measure_rows(Trial *trial) {
    const PdCells *cells = &trial->cells;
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

static bool recurs(const PdCells *cells, int64_t row, int64_t column) {
    const char *cell = pd_cell(cells, row, column);
    for (int64_t other = row + 1; *cell && other < cells->count; other++)
        if (strcmp(pd_cell(cells, other, column), cell) == 0) return true;
    return false;
}

/* Headings are seldom numbers, and do not come again in their columns. */
static bool looks_like_data(const Trial *trial, int64_t row) {
    enum { MOST_COMPARED = 64 };
    const PdCells *cells = &trial->cells;
    const char *first = pd_heading(cells, trial->layout.separator, row, 0);
    if (!*first || pd_names_ids(first) || pd_is_among(first, "fid")) return false;
    for (int64_t column = 0; column < cells->rows[row].width && column < MOST_COMPARED; column++) {
        const char *cell = pd_cell(cells, row, column);
        if (pd_cell_marks(cell) || (*cell && pd_is_missing_label(cell)) ||
            recurs(cells, row, column))
            return true;
    }
    return false;
}

static bool is_full(const Trial *trial, int64_t row) {
    return !pd_is_comment(&trial->cells, row) &&
           pd_filled_width(&trial->cells, row) >= trial->layout.width &&
           pd_filled_width(&trial->cells, row) <= trial->usual_width;
}

static bool is_one_short(const Trial *trial, int64_t row) {
    return pd_heading_count(&trial->cells, trial->layout.separator, row) == trial->layout.width - 1;
}

/* 2 for a header that begins FID IID, 1 for one that begins IID, and else 0. */
static int plink_ids(const Trial *trial, int64_t row) {
    char separator = trial->layout.separator;
    if (separator != PD_BLANKS && separator != '\t') return 0;
    int first = pd_is_among(pd_heading(&trial->cells, separator, row, 0), "fid");
    return pd_is_among(pd_heading(&trial->cells, separator, row, first), "iid") ? first + 1 : 0;
}

static bool repeats_below(const Trial *trial, int64_t top, int64_t column) {
    for (int64_t row = top + 1; row < trial->cells.count; row++)
        if (recurs(&trial->cells, row, column)) return true;
    return false;
}

/* Under a PLINK header that is one short, whether the first cells are R's row names, so that the
 * IDs come after them. R numbers the rows, unless it has been given names. */
static bool ids_follow_row_names(const Trial *trial, int64_t top) {
    int iid = plink_ids(trial, top);
    bool numbered = true, named = true;
    for (int64_t row = top + 1; row < trial->cells.count; row++) {
        const char *name = pd_cell(&trial->cells, row, 0), *id = pd_cell(&trial->cells, row, iid);
        if (pd_is_missing_label(id) || (pd_cell_marks(id) && strpbrk(id, ".,"))) return false;
        numbered &= pd_is_whole_number(name);
        named &= !pd_cell_marks(id) || strcmp(name, id) == 0;
    }
    return *pd_cell(&trial->cells, top, 0) != '#' && (numbered || named) &&
           !repeats_below(trial, top, 0) &&
           (!repeats_below(trial, top, iid) || (iid == 2 && repeats_below(trial, top, 1)));
}

static PdHeaderKind kind_of_header(const Trial *trial, int64_t top) {
    bool one_short = is_one_short(trial, top);
    if (plink_ids(trial, top) && trial->cells.rows[top].width < trial->layout.width)
        return one_short && ids_follow_row_names(trial, top) ? PD_SHORT_HEADER : PD_PLINK_HEADER;
    return one_short ? PD_SHORT_HEADER : PD_FULL_HEADER;
}

/* The place of the wanted heading in a row that could be the header, or -1. A title that a
 * spreadsheet has padded with separators could not. */
static int64_t place_of_wanted(const Trial *trial, int64_t row) {
    const PdCells *cells = &trial->cells;
    int64_t count = pd_heading_count(cells, trial->layout.separator, row), place = -1;
    if ((count < trial->layout.width - 1 && !plink_ids(trial, row)) ||
        (pd_filled_width(cells, row) == 1 && count > 1 && trial->layout.width > 1))
        return -1;
    for (int64_t column = 0; column < count && place < 0; column++)
        if (strcasecmp(pd_heading(cells, trial->layout.separator, row, column), trial->wanted) == 0)
            place = column;
    return place;
}

/* A title may hold the wanted word too, and so may the data. */
static int64_t row_naming_wanted(const Trial *trial) {
    int64_t found = -1, comment = -1;
    bool after_full_row = false;
    for (int64_t row = 0; row < trial->cells.count; row++) {
        int64_t place = place_of_wanted(trial, row);
        bool is_comment = pd_is_comment(&trial->cells, row);
        if (place >= 0 && is_comment) {
            if (!after_full_row) comment = row;
        } else if (place >= 0 && !((after_full_row || found >= 0) && looks_like_data(trial, row))) {
            if (found < 0 || place != place_of_wanted(trial, found)) found = row;
        } else if (found >= 0 && is_full(trial, row) && looks_like_data(trial, row)) {
            break;
        }
        after_full_row |= is_full(trial, row);
    }
    return found >= 0 ? found : comment;
}

static void find_header(Trial *trial) {
    PdTableLayout *layout = &trial->layout;
    int64_t top = trial->wanted ? row_naming_wanted(trial) : -1;
    trial->names_wanted = top >= 0;
    bool has_header = true;
    if (top < 0) {
        for (top = 0;
             top + 1 < trial->cells.count && !is_full(trial, top) && !plink_ids(trial, top);)
            top++;
        has_header = !looks_like_data(trial, top);
        if (!has_header && top > 0 && is_one_short(trial, top - 1) &&
            !pd_is_comment(&trial->cells, top - 1))
            has_header = true, top--;
    }
    layout->top = top;
    layout->header = has_header ? kind_of_header(trial, top) : PD_NO_HEADER;
}

static bool has_row_names(const Trial *trial) {
    for (int64_t row = trial->layout.top + 1; row < trial->cells.count; row++)
        if (trial->cells.rows[row].width < trial->layout.width || recurs(&trial->cells, row, 0))
            return false;
    return true;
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

/* The wanted heading counts most, and then how well the header fits the rows. */
static int merit(const Trial *trial, bool doubtful) {
    static const int fits[] = {
        [PD_FULL_HEADER] = 7, [PD_NO_HEADER] = 6, [PD_SHORT_HEADER] = 4, [PD_PLINK_HEADER] = 5};
    enum { ONE_COLUMN = 2, WANTED = 8 };
    const PdTableLayout *layout = &trial->layout;
    int fit = fits[layout->header] - doubtful;
    if (!trial->is_even || trial->usual_width < 2 ||
        (layout->header == PD_SHORT_HEADER && !has_row_names(trial)))
        fit = 0;
    return WANTED * trial->names_wanted + (layout->separator == PD_ONE_COLUMN ? ONE_COLUMN : fit);
}

static int find_marks(const Trial *trial) {
    int marks = 0;
    for (int64_t row = trial->layout.top + 1; row < trial->cells.count; row++)
        for (int64_t column = 0; column < trial->cells.rows[row].width; column++) {
            const char *cell = pd_cell(&trial->cells, row, column);
            int own = strpbrk(cell, ".,") ? pd_cell_marks(cell) : 0;
            if (own != PD_EITHER_MARK) marks |= own;
        }
    return marks;
}

static size_t sample_length(const PdText *text) {
    enum { FEWEST_LINES = 20, MOST_LINES = 1000, ENOUGH_BYTES = 1 << 20 };
    size_t length = 0;
    for (int lines = 0; length < text->length && lines < MOST_LINES &&
                        (lines < FEWEST_LINES || length < ENOUGH_BYTES);)
        lines += text->bytes[length++] == '\n';
    return length;
}

/* Lines such as 1,5 with no header that has a comma too: one number, or an ID and a number? */
static bool may_be_one_column(const Trial *trial, const char *text, size_t length) {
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
static bool is_regular(const Trial *trial) {
    for (int64_t row = trial->layout.top; row < trial->cells.count; row++)
        if (!pd_is_comment(&trial->cells, row) &&
            trial->cells.rows[row].width != trial->usual_width)
            return false;
    return true;
}

static int64_t numbers_in_last_row(const Trial *trial) {
    int64_t last = trial->cells.count - 1, count = 0;
    for (int64_t column = 0; column < trial->cells.rows[last].width; column++)
        count += pd_cell_marks(pd_cell(&trial->cells, last, column)) != 0;
    return count;
}

/* To PLINK any run of blanks and tabs parts two cells, while a spreadsheet's cells may hold blanks.
 * So blanks must make a regular table, and tabs alone an implausible one. */
static bool mixes_blanks_and_tabs(const Trial *tabs, const Trial *blanks) {
    if (!is_regular(blanks) || blanks->names_wanted < tabs->names_wanted) return false;
    bool splits_iid = tabs->layout.header == PD_NO_HEADER &&
                      strchr(pd_cell(&tabs->cells, tabs->layout.top, 1), ' ') &&
                      numbers_in_last_row(blanks) > numbers_in_last_row(tabs) &&
                      !repeats_below(blanks, blanks->layout.top, 1) &&
                      !pd_cell_marks(pd_cell(&tabs->cells, tabs->layout.top, 1));
    return blanks->layout.top <= tabs->layout.top &&
           (plink_ids(blanks, blanks->layout.top) || splits_iid ||
            (!is_regular(tabs) && tabs->layout.header != PD_SHORT_HEADER) ||
            numbers_in_last_row(blanks) > numbers_in_last_row(tabs) + 1);
}

pardal_code pd_find_layout(const PdText *text, const char *path, const char *wanted,
                           PdTableLayout *layout) {
    static const char separators[] = {'\t', ';', ',', '|', PD_BLANKS, PD_ONE_COLUMN};
    size_t length = sample_length(text);
    bool comma_is_doubtful = has_commas_only_in_numbers(text->bytes, length), ambiguous = false;
    pardal_code code = PARDAL_OK;
    int best = -1;
    Trial chosen = {0};
    for (size_t k = 0; k < sizeof separators && !code; k++) {
        Trial trial = {.wanted = wanted, .layout.separator = separators[k]};
        code = pd_split_cells(&trial.arena, text->bytes, length, separators[k], &trial.cells);
        if (!code && trial.cells.count > 0) {
            measure_rows(&trial);
            find_header(&trial);
            bool unclear = may_be_one_column(&trial, text->bytes, length);
            int own = merit(&trial, separators[k] == ',' && comma_is_doubtful);
            bool mixed = separators[k] == PD_BLANKS && chosen.layout.separator == '\t' &&
                         mixes_blanks_and_tabs(&chosen, &trial);
            if (mixed || (own > best && (!unclear || has_row_names(&trial)))) {
                Trial beaten = chosen;
                best = own, ambiguous = unclear, chosen = trial, trial = beaten;
            }
        }
        pd_arena_free(&trial.arena);
    }
    *layout = chosen.layout;
    layout->marks = find_marks(&chosen);
    pd_arena_free(&chosen.arena);
    if (code) return code;
    if (best < 0) return pd_fail(PARDAL_ERROR_INPUT, "%s is empty; save the table again", path);
    if (ambiguous)
        return pd_fail(PARDAL_ERROR_INPUT,
                       "in %s, a line such as 1,5 could be one number with a decimal comma, or an "
                       "ID and a value; use a decimal point, or give both columns a heading",
                       path);
    return PARDAL_OK;
}
