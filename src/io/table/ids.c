#include "io/table/ids.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "base/spelling.h"
#include "base/text_index.h"
#include "io/table/fam.h"
#include "io/table/headings.h"
#include "io/table/numbers.h"

/* How much a column looks like IDs. Whole numbers come last, as they agree with IDs by chance. */
typedef enum { NO_IDS, OTHER_NUMBERS, FIRST_NUMBERS, OTHER_TEXT, FIRST_TEXT, NAMED, IID } Look;

static bool is_index(const char *heading) {
    return pd_is_among(heading, "|index|unnamed: 0");
}

/* Also as R writes 100000, and as NumPy writes all numbers. */
static bool is_whole(const char *cell) {
    return pd_is_whole_number(cell) ||
           (*cell >= '0' && *cell <= '9' && pd_cell_marks(cell) && !pd_is_fraction(cell));
}

static bool holds_different_whole_numbers(PdArena *arena, const PdTable *table, int64_t column) {
    for (int64_t row = 0; row < table->rows; row++)
        if (!is_whole(pd_cell(&table->cells, row, column))) return false;
    return pd_table_is_distinct(arena, table, column);
}

/* Mostly fractions, such as a column of IDs never holds, whatever it is called. */
static bool holds_measurements(const PdTable *table, int64_t column) {
    int64_t fractions = 0;
    for (int64_t row = 0; row < table->rows; row++)
        fractions += pd_is_fraction(pd_cell(&table->cells, row, column));
    return 2 * fractions > table->rows;
}

static bool holds_text(const PdTable *table, int64_t column) {
    enum { ROWS_LOOKED_AT = 100 };
    for (int64_t row = 0; row < table->rows && row < ROWS_LOOKED_AT; row++) {
        if (pd_is_word(pd_cell(&table->cells, row, column))) return true;
    }
    return false;
}

/* An Oxford .sample file calls them ID_1 and ID_2, or has only one column of IDs, its first. */
static bool is_iid(const PdTable *table, int64_t column) {
    bool has_two = table->columns > 1 && pd_is_among(table->headings[1], "id_2");
    return pd_is_among(table->headings[column], "iid") || (table->types && column == has_two);
}

static bool is_fid(const PdTable *table, int64_t column) {
    return pd_is_among(table->headings[column], "fid") ||
           (table->types && column == 0 && !is_iid(table, column));
}

static Look look_of(PdArena *arena, const PdTable *table, int64_t column) {
    const char *heading = table->headings[column];
    if (is_iid(table, column)) return IID;
    if (is_fid(table, column)) return OTHER_TEXT;
    if (table->types) return NO_IDS;
    if (!is_index(heading) &&
        (pd_names_ids(heading) || (pd_heads_ids(heading) && !holds_measurements(table, column))))
        return NAMED;
    if (holds_text(table, column)) return column == 0 ? FIRST_TEXT : OTHER_TEXT;
    if (column == 0 && is_index(heading)) return FIRST_NUMBERS;
    if (!holds_different_whole_numbers(arena, table, column)) return NO_IDS;
    return column == 0 ? FIRST_NUMBERS : OTHER_NUMBERS;
}

bool pd_ids_number_rows(const char *heading, const char *const *ids, int64_t count) {
    long long first = count > 0 && strcmp(ids[0], "1") == 0;
    for (int64_t k = 0; k < count; k++)
        if (!pd_is_whole_number(ids[k]) || strtoll(ids[k], NULL, 10) != first + k) return false;
    return is_index(heading);
}

static bool numbers_the_rows(PdArena *arena, const PdTable *table, int64_t column) {
    const char *heading = table->headings[column];
    const char **ids = is_index(heading) ? pd_table_texts(arena, table, column) : NULL;
    bool found = ids && pd_ids_number_rows(heading, ids, table->rows);
    pd_free(arena, ids);
    return found;
}

typedef struct {
    int64_t column, hits;
    Look look;
} Candidate;

/* How many different wanted IDs the column holds. `seen_in` has a place for each. */
static int64_t count_hits(const PdTable *table, int64_t column, const PdTextIndex *wanted,
                          int64_t *seen_in) {
    int64_t hits = 0;
    for (int64_t row = 0; row < table->rows; row++) {
        const char *cell = pd_cell(&table->cells, row, column);
        int64_t place = *cell ? pd_find_text(wanted, cell) : -1;
        if (place >= 0 && seen_in[place] != column + 1) seen_in[place] = column + 1, hits++;
    }
    return hits;
}

/* Whole numbers with gaps or repeats are IDs too, if those are all among the unwanted. */
static bool holds_wanted_once(const PdTable *table, int64_t column, const PdTextIndex *wanted,
                              int64_t hits) {
    for (int64_t row = 0; row < table->rows && hits >= 0; row++) {
        const char *cell = pd_cell(&table->cells, row, column);
        if (!pd_is_whole_number(cell) && !pd_is_missing_number(cell)) return false;
        hits -= *cell && pd_find_text(wanted, cell) >= 0;
    }
    return hits == 0;
}

/* A column that does not present itself as IDs must prove it. */
static bool is_convincing(const PdTable *table, Candidate candidate, PdIds wanted) {
    if (candidate.look >= FIRST_TEXT || is_index(table->headings[candidate.column])) return true;
    return 2 * candidate.hits > wanted.count &&
           !(candidate.look == OTHER_NUMBERS && wanted.are_positions);
}

/* A better class wins, however many IDs the other column holds. */
enum { NOT_AT_ALL, BY_NUMBERS, BY_TEXT_OR_HEADING, BY_IID };

static int class_of(Candidate candidate) {
    if (candidate.hits == 0) return NOT_AT_ALL;
    return candidate.look == IID          ? BY_IID
           : candidate.look >= OTHER_TEXT ? BY_TEXT_OR_HEADING
                                          : BY_NUMBERS;
}

static int64_t compare(Candidate a, Candidate b) {
    if (class_of(a) != class_of(b)) return class_of(a) - class_of(b);
    return a.hits != b.hits ? a.hits - b.hits : (int64_t)a.look - (int64_t)b.look;
}

static bool are_alike(const PdTable *table, int64_t column, int64_t other) {
    for (int64_t row = 0; row < table->rows; row++)
        if (strcmp(pd_cell(&table->cells, row, column), pd_cell(&table->cells, row, other)) != 0)
            return false;
    return true;
}

static PdIds ids_in(PdArena *arena, const PdTable *table, int64_t column) {
    const char *heading = table->headings[column];
    PdIds ids = {table->rows, pd_table_texts(arena, table, column), NULL,
                 *heading ? pd_sprintf(arena, "column '%.80s' of %s", heading, table->path)
                          : pd_sprintf(arena, "the index of %s", table->path),
                 numbers_the_rows(arena, table, column)};
    for (int64_t k = 0; k < table->columns && is_iid(table, column); k++)
        if (is_fid(table, k)) ids.fid = pd_table_texts(arena, table, k);
    return ids;
}

/* A cell with a blank, before a tab, may be a name such as Ann Lee, or else FID and IID. It is the
 * latter if the first finds none of the wanted IDs, and the latter some. */
static PdIds split_if_wanted(PdArena *arena, PdIds whole, const PdTextIndex *wanted) {
    PdIds split = whole;
    split.fid = pd_duplicate_texts(arena, whole.iid, whole.count);
    split.iid = pd_allocate(arena, whole.count, sizeof *split.iid);
    bool any = false;
    for (int64_t k = 0; !arena->code && k < whole.count; k++) {
        split.iid[k] = strrchr(split.fid[k], ' ') + 1;
        *(char *)strchr(split.fid[k], ' ') = '\0';
        any |= pd_find_text(wanted, split.iid[k]) >= 0;
    }
    return any ? split : whole;
}

pardal_code pd_table_ids(PdArena *arena, const PdTable *table, int64_t values, PdIds wanted,
                         PdIds *ids) {
    PdTextIndex index = pd_index_texts(arena, wanted.iid, wanted.count);
    int64_t *seen_in = pd_allocate_integers(arena, wanted.count), rival = -1;
    Candidate best = {-1, 0, NO_IDS};
    for (int64_t column = 0; column < table->columns && class_of(best) < BY_IID && !arena->code;
         column++) {
        Candidate next = {column, 0, look_of(arena, table, column)};
        if (column == values && next.look != IID) continue;
        if (wanted.count && (next.look != NO_IDS || column < 2))
            next.hits = count_hits(table, column, &index, seen_in);
        if (next.look == NO_IDS) {
            if (!next.hits || !holds_wanted_once(table, column, &index, next.hits)) continue;
            next.look = OTHER_NUMBERS;
        }
        if (!is_convincing(table, next, wanted)) next.hits = 0;
        if (next.hits == 0 && (next.look == OTHER_TEXT || next.look == OTHER_NUMBERS)) continue;
        /* Row numbers beside a column of numeric IDs. */
        bool yields = class_of(best) == BY_NUMBERS && next.hits > 0 &&
                      numbers_the_rows(arena, table, best.column);
        if (yields || compare(next, best) > 0)
            best = next, rival = -1;
        else if (next.hits > 0 && compare(next, best) == 0 &&
                 !are_alike(table, column, best.column))
            rival = column;
    }
    *ids = best.column >= 0 ? ids_in(arena, table, best.column) : (PdIds){0};
    if (best.column == 0 && best.hits == 0 && wanted.count && table->layout.separator == '\t' &&
        pd_table_holds_pairs(table, 0))
        *ids = split_if_wanted(arena, *ids, &index);
    if (rival < 0 || arena->code) return arena->code;
    return pd_fail(PARDAL_ERROR_INPUT,
                   "in %s, the columns '%.80s' and '%.80s' could both be the IDs; name the right "
                   "one IID, or remove the other",
                   table->path, table->headings[best.column], table->headings[rival]);
}

pardal_code pd_table_possible_ids(PdArena *arena, const PdTable *table, int64_t values,
                                  PdIds *ids) {
    enum { MOST_COLUMNS = 8 };
    int64_t columns[MOST_COLUMNS], count = 0;
    for (int64_t k = 0; k < table->columns && count < MOST_COLUMNS; k++) {
        Look look = k == values ? NO_IDS : look_of(arena, table, k);
        if (look != NO_IDS && !numbers_the_rows(arena, table, k) &&
            (look != OTHER_TEXT || pd_table_is_distinct(arena, table, k)))
            columns[count++] = k;
    }
    const char **pool = count ? pd_allocate(arena, count * table->rows, sizeof *pool) : NULL;
    for (int64_t k = 0; pool && k < count * table->rows; k++)
        pool[k] = pd_cell(&table->cells, k % table->rows, columns[k / table->rows]);
    *ids = (PdIds){pool ? count * table->rows : 0, pool, NULL, table->path, false};
    return arena->code;
}

/* Whether a first column of different whole numbers is plainly IDs: they have zeros in front, or
 * they ascend, or are long and of one length. Among large counts, though, every column differs. */
static bool has_serial_numbers(PdArena *arena, const PdTable *table) {
    enum { TELLING_ROWS = 8, LONG_NUMBER = 10000, NEIGHBOURS = 3 };
    bool among_counts = true, padded = false, ascend = true;
    for (int64_t k = 1; k <= NEIGHBOURS && k < table->columns; k++)
        among_counts &= holds_different_whole_numbers(arena, table, k);
    double low = INFINITY, high = -INFINITY;
    for (int64_t row = 0; row < table->rows; row++) {
        const char *cell = pd_cell(&table->cells, row, 0);
        double value = pd_read_cell(cell, &(int){0});
        padded |= cell[0] == '0' && cell[1] >= '0' && cell[1] <= '9';
        ascend &= value > high;
        low = fmin(low, value), high = fmax(high, value);
    }
    bool equally_long = low >= LONG_NUMBER && floor(log10(low)) == floor(log10(high));
    return !among_counts && low >= 0 &&
           (padded || (table->rows >= TELLING_ROWS && (ascend || equally_long)));
}

static char role_of(PdArena *arena, const PdTable *table, int64_t column) {
    const char *heading = table->headings[column];
    if (table->columns > 1 && (is_iid(table, column) || is_fid(table, column)))
        return is_iid(table, column) ? 'i' : 'f';
    if (table->columns > 1 && column == 0 && pd_heads_features(heading)) return 'g';
    if (pd_heads_ids(heading) || pd_table_declares_ids(table, column))
        return table->columns == 1 || holds_measurements(table, column) ? 'x' : 'n';
    if (column > 0 || table->columns == 1) return pd_names_target(heading, NULL) ? 't' : '.';
    int64_t words = 0;
    for (int64_t row = 0; row < table->rows; row++)
        words += pd_is_word(pd_cell(&table->cells, row, 0));
    if (pd_names_target(heading, NULL)) return 't';
    if (2 * words > table->rows || (!*heading && table->layout.header != PD_NO_HEADER)) return 'r';
    if (table->rows < 2 || !holds_different_whole_numbers(arena, table, 0)) return '.';
    return has_serial_numbers(arena, table) ? 's' : 'd';
}

char *pd_table_roles(PdArena *arena, const PdTable *table) {
    char *roles = pd_allocate(arena, table->columns + 1, 1);
    for (int64_t k = 0; roles && k < table->columns; k++) roles[k] = role_of(arena, table, k);
    return roles;
}

pardal_code pd_table_only_column(PdArena *arena, const PdTable *table, int64_t *column) {
    int64_t count = 0;
    *column = PD_FAM_PHENOTYPE;
    if (table->is_fam && table->columns == PD_FAM_PHENOTYPE + 1) return PARDAL_OK;
    for (int64_t k = 0; k < table->columns; k++) {
        bool of_ids = is_fid(table, k) || pd_table_declares_ids(table, k) ||
                      (table->columns > 1 && look_of(arena, table, k) >= NAMED) ||
                      (table->columns > 1 && k == 0 && look_of(arena, table, k) != NO_IDS &&
                       !pd_names_target(table->headings[k], NULL));
        if (!of_ids) *column = k, count++;
    }
    if (count == 1) return arena->code;
    return pd_fail(PARDAL_ERROR_INPUT, "%s has the columns %s; name one, as %s:COLUMN", table->path,
                   pd_list_texts(arena, table->headings, table->columns), table->path);
}
