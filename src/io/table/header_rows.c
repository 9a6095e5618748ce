/* Rows under the header that are no samples: units, further names, wavelengths or codes. */
#include <math.h>
#include <string.h>

#include "base/error.h"
#include "base/spelling.h"
#include "io/table/headings.h"
#include "io/table/numbers.h"
#include "io/table/trial.h"

enum { MOST_HEADER_ROWS = 4, TELLING_COLUMNS = 8 /* fewer too often look alike by chance */ };

static double number_at(const PdTableTrial *trial, int64_t row, int64_t column) {
    return pd_read_cell(pd_cell(&trial->cells, row, column), &(int){0});
}

static int64_t end_of_compared(const PdTableTrial *trial, int64_t row) {
    return row + PD_COMPARED_ROWS < trial->cells.count ? row + PD_COMPARED_ROWS
                                                       : trial->cells.count;
}

/* How a row's numbers run, but for the first and last of a long row: an ID and the target. */
typedef struct {
    int64_t count, fractions, rises, falls;
    double least_step, most_step;
} Run;

static Run run_of(const PdTableTrial *trial, int64_t row) {
    Run run = {.least_step = INFINITY};
    int64_t edge = trial->layout.width > 7;
    double last = 0;
    for (int64_t k = edge; k < trial->layout.width - edge && k < PD_COMPARED_COLUMNS; k++) {
        double value = number_at(trial, row, k), step = value - last;
        if (!isfinite(value)) continue;
        run.fractions += value != floor(value);
        last = value;
        if (run.count++ == 0) continue;
        run.rises += step > 0, run.falls += step < 0;
        run.least_step = fmin(run.least_step, fabs(step));
        run.most_step = fmax(run.most_step, fabs(step));
    }
    return run;
}

static bool has_repeated_cell(const PdTableTrial *trial, int64_t row) {
    for (int64_t k = 2; k < trial->layout.width - 1 && k < PD_COMPARED_COLUMNS; k++)
        for (int64_t other = 1; other < k; other++)
            if (number_at(trial, row, k) == number_at(trial, row, other)) return true;
    return false;
}

/* Whether a row is a scale or a list of codes, and the rows below it are nothing alike. A scale has
 * even steps, or else too many for their order to be chance. */
static bool numbers_name_columns(const PdTableTrial *trial, int64_t row) {
    Run own = run_of(trial, row);
    if (own.count < 5 || row + 2 >= trial->cells.count) return false;
    bool is_scale = (own.rises == own.count - 1 || own.falls == own.count - 1) &&
                    (own.count >= 10 || own.most_step < 1.02 * own.least_step),
         are_codes = own.count >= TELLING_COLUMNS && !own.fractions;
    for (int64_t below = row + 1; below < end_of_compared(trial, row); below++) {
        Run run = run_of(trial, below);
        is_scale &= (own.rises ? run.falls : run.rises) > 0;
        are_codes &= 2 * run.fractions > own.count;
    }
    return is_scale || (are_codes && !has_repeated_cell(trial, row));
}

/* Whether a row is whole numbers above fractions, or lies far outside the rows below. */
static bool stands_apart(const PdTableTrial *trial, int64_t row) {
    enum { FAR_RANGES = 10 };
    int64_t count = 0, far = 0, measured = 0;
    for (int64_t k = 1; k < trial->layout.width && k < PD_COMPARED_COLUMNS; k++) {
        double own = number_at(trial, row, k), low = NAN, high = NAN;
        bool fractions = true;
        for (int64_t below = row + 1; below < end_of_compared(trial, row); below++) {
            double value = number_at(trial, below, k);
            low = fmin(low, value), high = fmax(high, value);
            fractions &= isfinite(value) && value != floor(value);
        }
        if (!isfinite(own) || !isfinite(high - low)) continue;
        count++, measured += fractions;
        far += fmax(low - own, own - high) > FAR_RANGES * (high - low);
    }
    Run run = run_of(trial, row);
    return row + 3 < trial->cells.count && run.rises + run.falls > 0 &&
           ((2 * measured > count && !run.fractions) || 5 * far > 4 * count);
}

/* pandas puts that name on a line of its own, under a header of several rows. */
static bool names_the_index(const PdTableTrial *trial, int64_t row) {
    return row + 1 < trial->cells.count && pd_filled_width(&trial->cells, row) == 1 &&
           pd_heads_ids(pd_cell(&trial->cells, row, 0));
}

typedef enum { SAMPLE, SUSPECT, UNCLEAR, HEADER } Verdict;

static Verdict judge_row(const PdTableTrial *trial, int64_t row) {
    const PdCells *cells = &trial->cells;
    const char *corner = pd_heading(cells, trial->layout.separator, trial->layout.top, 0),
               *label = pd_cell(cells, row, 0);
    bool words = true, numbered = true,
         header_label = pd_labels_header_row(label) || strcmp(label, corner) == 0;
    for (int64_t below = row + 1; below < end_of_compared(trial, row); below++) {
        const char *other = pd_cell(cells, below, 0);
        words &= pd_is_word(other);
        numbered &= strpbrk(other, "0123456789") != NULL;
        header_label &= !pd_labels_header_row(other);
    }
    bool has_labels = words || !*corner || pd_heads_ids(corner);
    header_label &= has_labels;
    bool odd_label = has_labels && numbered && !strpbrk(label, "0123456789"),
         usual_label = has_labels && numbered && !odd_label && !header_label;
    PdRowTally tally = pd_tally_row(trial, row);
    if (!tally.numeric || (has_labels && pd_names_target(label, trial->hints->wanted)))
        return SAMPLE;
    if (!tally.numbers) {
        /* One word throughout may also be a sample's own word for a missing value. */
        bool under_groups = pd_tally_row(trial, trial->layout.top).all_words + !*corner <
                            (trial->layout.width < PD_COMPARED_COLUMNS ? trial->layout.width : 0);
        bool named = tally.words_differ || header_label || under_groups || tally.names_target ||
                     pd_heads_ids(label);
        return (tally.words && named && !usual_label) || header_label || names_the_index(trial, row)
                   ? HEADER
                   : SAMPLE;
    }
    bool is_scale = numbers_name_columns(trial, row);
    if ((header_label && is_scale) || names_the_index(trial, row + 1)) return HEADER;
    if (!trial->hints->is_matrix) return SAMPLE; /* whose ID or count will tell */
    bool apart = stands_apart(trial, row);
    if (header_label || is_scale || (apart && (odd_label || tally.numeric >= TELLING_COLUMNS)))
        return UNCLEAR;
    return apart || (odd_label && !run_of(trial, row).fractions) ? SUSPECT : SAMPLE;
}

/* Above a lone column of numbers, a title or a unit is as wide as the header. */
static void find_lone_heading(PdTableTrial *trial) {
    PdTableLayout *layout = &trial->layout;
    int64_t last = layout->top, named = -1, numbers = 0;
    for (int64_t row = layout->top; row < trial->cells.count; row++) {
        const char *cell = pd_cell(&trial->cells, row, 0);
        numbers += pd_cell_marks(cell) != 0;
        if (!pd_is_word(cell) || (numbers && pd_is_comment(&trial->cells, row))) continue;
        if (numbers) return;
        last = row;
        if (pd_names_target(cell, trial->hints->wanted)) named = row;
    }
    if (numbers <= last - layout->top) return;
    layout->top = trial->names_wanted ? layout->top : named >= 0 ? named : last;
    layout->header_rows = last - layout->top + 1;
}

static pardal_code check_first_row(const PdTableTrial *trial, const char *path) {
    PdRowTally tally = pd_tally_row(trial, trial->layout.top);
    if (tally.words)
        return pd_fail(PARDAL_ERROR_INPUT,
                       "the first row of %s is numbers but for '%.80s'; if it is a header give "
                       "--header yes, and otherwise mend that cell",
                       path, tally.word);
    if (!numbers_name_columns(trial, trial->layout.top)) return PARDAL_OK;
    return pd_fail(PARDAL_ERROR_INPUT,
                   "the first row of %s is numbers, but unlike the rest; if they name the columns "
                   "give --header yes, and otherwise --header no",
                   path);
}

pardal_code pd_count_header_rows(PdTableTrial *trial, const char *path) {
    PdTableLayout *layout = &trial->layout;
    const PdTableHints *hints = trial->hints;
    if (layout->header == PD_NO_HEADER)
        return hints->is_matrix && !hints->lacks_header ? check_first_row(trial, path) : PARDAL_OK;
    layout->header_rows = hints->header_rows ? hints->header_rows : 1;
    if (hints->header_rows || layout->header != PD_FULL_HEADER ||
        pd_gives_types(&trial->cells, layout->top, path))
        return PARDAL_OK;
    if (layout->width == 1) return find_lone_heading(trial), PARDAL_OK;
    for (int64_t row = layout->top + 1;
         layout->header_rows < MOST_HEADER_ROWS && row + 1 < trial->cells.count; row++) {
        Verdict verdict = pd_is_comment(&trial->cells, row) ? SAMPLE : judge_row(trial, row);
        if (verdict == UNCLEAR)
            return pd_fail(PARDAL_ERROR_INPUT,
                           "line %u of %s may be a second header row of numbers; if so give "
                           "--header-rows 2, and if it is a sample --header-rows 1",
                           trial->cells.rows[row].line, path);
        layout->first_row_is_suspect = verdict == SUSPECT;
        if (verdict != HEADER) break;
        layout->header_rows++;
    }
    return PARDAL_OK;
}
