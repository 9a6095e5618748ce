/* Which row is a table's header, if any is. */
#include <string.h>
#include <strings.h>

#include "base/spelling.h"
#include "io/table/headings.h"
#include "io/table/numbers.h"
#include "io/table/trial.h"

bool pd_is_comment(const PdCells *cells, int64_t row) {
    const char *first = pd_cell(cells, row, 0);
    return (*first == '#' && !pd_is_among(first, "#fid|#iid") && !pd_is_missing_label(first)) ||
           strncmp(first, "```", 3) == 0 || strcmp(first, PD_GEO_END) == 0;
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

bool pd_gives_types(const PdCells *cells, int64_t top, const char *path) {
    bool gives = top + 1 < cells->count &&
                 (pd_is_among(pd_cell(cells, top, 0), "id_1") || pd_ends_with(path, ".sample") ||
                  pd_ends_with(path, ".sample.gz"));
    for (int64_t k = 0; gives && k < pd_filled_width(cells, top); k++)
        gives = pd_is_among(pd_cell(cells, top + 1, k), k ? "0|d|c|b|p" : "0");
    return gives;
}

static bool recurs(const PdCells *cells, int64_t row, int64_t column) {
    const char *cell = pd_cell(cells, row, column);
    for (int64_t other = row + 1; *cell && other < cells->count; other++)
        if (strcmp(pd_cell(cells, other, column), cell) == 0) return true;
    return false;
}

static bool is_above_numbers(const PdCells *cells, int64_t row, int64_t column) {
    int numbers = 0, words = 0;
    for (int64_t below = row + 1; below < cells->count && below <= row + PD_COMPARED_ROWS;
         below++) {
        const char *cell = pd_cell(cells, below, column);
        numbers += pd_cell_marks(cell) != 0, words += pd_is_word(cell);
    }
    return numbers > 0 && numbers + 1 >= words;
}

PdRowTally pd_tally_row(const PdTableTrial *trial, int64_t row) {
    PdRowTally tally = {0};
    int64_t count = pd_heading_count(&trial->cells, trial->layout.separator, row);
    for (int64_t k = 0; k < count; k++) {
        const char *cell = pd_heading(&trial->cells, trial->layout.separator, row, k);
        bool named = pd_names_target(cell, trial->hints->wanted);
        if (k >= PD_COMPARED_COLUMNS && !named) continue;
        bool is_number = pd_cell_marks(cell), is_word = pd_is_word(cell);
        tally.all_numbers += is_number, tally.all_words += is_word;
        if (!is_above_numbers(&trial->cells, row, k)) continue;
        tally.numeric++, tally.numbers += is_number, tally.words += is_word;
        tally.names_target |= named && is_word;
        tally.words_differ |= is_word && tally.word && strcmp(tally.word, cell) != 0;
        if (is_word) tally.word = cell;
    }
    return tally;
}

/* As pandas names columns, perhaps after a heading for the index. */
static bool counts_columns(const PdCells *cells, int64_t row) {
    int64_t first = strcmp(pd_cell(cells, row, 0), "0") != 0, k = first;
    while (pd_is_whole_number(pd_cell(cells, row, k)) &&
           pd_cell_number(pd_cell(cells, row, k), PD_POINT) == (double)(k - first))
        k++;
    return k > 3 && k == pd_filled_width(cells, row) && row + 1 < cells->count;
}

/* An empty corner stands above the rows' names, unless it is a gap among measurements. */
static bool has_names_below(const PdCells *cells, int64_t top) {
    int64_t gaps = 0, fractions = 0, count = cells->count - top - 1;
    for (int64_t row = top + 1; row < cells->count; row++)
        gaps += !*pd_cell(cells, row, 0), fractions += pd_is_fraction(pd_cell(cells, row, 0));
    return !gaps && 2 * fractions <= count;
}

/* Headings are seldom numbers, and do not come again in their columns. */
static bool looks_like_data(const PdTableTrial *trial, int64_t row) {
    enum { MOST_COMPARED = 64 };
    const PdCells *cells = &trial->cells;
    const char *first = pd_heading(cells, trial->layout.separator, row, 0),
               *below = row + 1 < cells->count ? pd_cell(cells, row + 1, 0) : "";
    PdRowTally tally = pd_tally_row(trial, row);
    bool is_matrix = trial->hints->is_matrix;
    if (pd_names_ids(first) || (pd_heads_ids(first) && !pd_heads_ids(below)) ||
        tally.names_target || (!*first && (!tally.numbers || has_names_below(cells, row))) ||
        (tally.words && 2 * tally.words >= tally.numeric && (is_matrix || !tally.numbers)) ||
        (is_matrix && counts_columns(cells, row)))
        return false;
    if (tally.numeric && !tally.words) return true;
    for (int64_t column = 0; column < cells->rows[row].width && column < MOST_COMPARED; column++) {
        const char *cell = pd_cell(cells, row, column);
        if (pd_cell_marks(cell) || (*cell && pd_is_missing_label(cell)) ||
            recurs(cells, row, column))
            return true;
    }
    return false;
}

static bool is_full(const PdTableTrial *trial, int64_t row) {
    return !pd_is_comment(&trial->cells, row) &&
           pd_filled_width(&trial->cells, row) >= trial->layout.width &&
           pd_filled_width(&trial->cells, row) <= trial->usual_width;
}

static bool is_one_short(const PdTableTrial *trial, int64_t row) {
    return pd_heading_count(&trial->cells, trial->layout.separator, row) == trial->layout.width - 1;
}

int pd_plink_ids(const PdTableTrial *trial, int64_t row) {
    char separator = trial->layout.separator;
    if (separator != PD_BLANKS && separator != '\t') return 0;
    int first = pd_is_among(pd_heading(&trial->cells, separator, row, 0), "fid");
    return pd_is_among(pd_heading(&trial->cells, separator, row, first), "iid") ? first + 1 : 0;
}

bool pd_repeats_below(const PdTableTrial *trial, int64_t top, int64_t column) {
    for (int64_t row = top + 1; row < trial->cells.count; row++)
        if (recurs(&trial->cells, row, column)) return true;
    return false;
}

/* Under a PLINK header that is one short, whether the first cells are R's row names, so that the
 * IDs come after them. R numbers the rows, unless it has been given names. */
static bool ids_follow_row_names(const PdTableTrial *trial, int64_t top) {
    int iid = pd_plink_ids(trial, top);
    bool numbered = true, named = true;
    for (int64_t row = top + 1; row < trial->cells.count; row++) {
        const char *name = pd_cell(&trial->cells, row, 0), *id = pd_cell(&trial->cells, row, iid);
        if (pd_is_missing_label(id) || (pd_cell_marks(id) && strpbrk(id, ".,"))) return false;
        numbered &= pd_is_whole_number(name);
        named &= !pd_cell_marks(id) || strcmp(name, id) == 0;
    }
    return *pd_cell(&trial->cells, top, 0) != '#' && (numbered || named) &&
           !pd_repeats_below(trial, top, 0) &&
           (!pd_repeats_below(trial, top, iid) || (iid == 2 && pd_repeats_below(trial, top, 1)));
}

static PdHeaderKind kind_of_header(const PdTableTrial *trial, int64_t top) {
    bool one_short = is_one_short(trial, top);
    if (pd_plink_ids(trial, top) && trial->cells.rows[top].width < trial->layout.width)
        return one_short && ids_follow_row_names(trial, top) ? PD_SHORT_HEADER : PD_PLINK_HEADER;
    return one_short ? PD_SHORT_HEADER : PD_FULL_HEADER;
}

/* A small number may be meant as a column's, and a row of data holds it by chance. It is a heading
 * there only among others that count up, as replicates or days do. */
static bool is_stray_number(const PdTableTrial *trial, int64_t row, int64_t place) {
    const PdCells *cells = &trial->cells;
    double own = pd_cell_number(pd_cell(cells, row, place), PD_POINT);
    if (!pd_is_whole_number(trial->hints->wanted) ||
        own > (double)(trial->usual_width + trial->layout.margin) || !looks_like_data(trial, row))
        return false;
    return recurs(cells, row, place) ||
           (pd_cell_number(pd_cell(cells, row, place + 1), PD_POINT) != own + 1 &&
            (place == 0 || pd_cell_number(pd_cell(cells, row, place - 1), PD_POINT) != own - 1));
}

/* The place of the wanted heading in a row that could be the header, or -1. A title that a
 * spreadsheet has padded with separators could not. */
static int64_t place_of_wanted(const PdTableTrial *trial, int64_t row) {
    const PdCells *cells = &trial->cells;
    int64_t count = pd_heading_count(cells, trial->layout.separator, row), place = -1;
    if ((count < trial->layout.width - 1 && !pd_plink_ids(trial, row)) ||
        (pd_filled_width(cells, row) == 1 && count > 1 && trial->layout.width > 1))
        return -1;
    for (int64_t column = 0; column < count && place < 0; column++)
        if (strcasecmp(pd_heading(cells, trial->layout.separator, row, column),
                       trial->hints->wanted) == 0)
            place = column;
    return place >= 0 && is_stray_number(trial, row, place) ? -1 : place;
}

/* A title may hold the wanted word too, and so may the data. */
static int64_t row_naming_wanted(const PdTableTrial *trial) {
    int64_t found = -1, comment = -1;
    bool after_full_row = false;
    for (int64_t row = 0; row < trial->cells.count; row++) {
        int64_t place = place_of_wanted(trial, row);
        bool is_comment = pd_is_comment(&trial->cells, row);
        if (place == 0 && after_full_row && trial->hints->is_matrix) break; /* the target's row */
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

/* A sample that is narrower than the rest, because it ends in a gap or is faulty. */
static bool is_short_sample(const PdTableTrial *trial, int64_t row) {
    PdRowTally tally = pd_tally_row(trial, row);
    return !pd_is_comment(&trial->cells, row) &&
           (!tally.all_words || (tally.all_numbers > 1 && tally.all_numbers > tally.all_words) ||
            (tally.numbers && trial->cells.rows[row].width == trial->usual_width));
}

/* Whether the row above the first sample, though it is not full, is a header and no title. */
static bool is_partial_header(const PdTableTrial *trial, int64_t row) {
    const PdCells *cells = &trial->cells;
    char separator = trial->layout.separator;
    int64_t count = pd_heading_count(cells, separator, row), width = trial->layout.width;
    if (pd_is_comment(cells, row)) /* as NumPy writes it */
        return count == width && pd_cell(cells, row, 0)[0] == '#' &&
               pd_cell(cells, row, 0)[1] != '#' && pd_tally_row(trial, row).words &&
               (trial->hints->is_matrix || pd_tally_row(trial, row).names_target ||
                pd_heads_ids(pd_heading(cells, separator, row, 0)));
    if (count == width - 1)
        return !is_short_sample(trial, row) || pd_is_word(pd_cell(cells, row + 1, 0));
    return count >= width && width > 2 && pd_filled_width(cells, row) == width - 1 &&
           !looks_like_data(trial, row);
}

void pd_find_header(PdTableTrial *trial) {
    PdTableLayout *layout = &trial->layout;
    const PdTableHints *hints = trial->hints;
    bool seeks = hints->wanted && !hints->lacks_header && !hints->header_rows;
    int64_t top = seeks ? row_naming_wanted(trial) : -1;
    trial->names_wanted = top >= 0;
    bool has_header = true;
    if (top < 0) {
        for (top = 0;
             top + 1 < trial->cells.count && !is_full(trial, top) && !pd_plink_ids(trial, top);)
            top++;
        /* A .sample's heading "missing" would pass for a missing value. */
        has_header = !hints->lacks_header &&
                     (pd_gives_types(&trial->cells, top, "") || !looks_like_data(trial, top));
        for (; !has_header && top > 0; top--) {
            has_header = !hints->lacks_header && is_partial_header(trial, top - 1);
            if (!has_header && !is_short_sample(trial, top - 1)) break;
        }
        has_header |= hints->has_header;
    }
    layout->top = top;
    layout->header = has_header ? kind_of_header(trial, top) : PD_NO_HEADER;
}
