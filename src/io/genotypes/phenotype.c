#include "io/genotypes/phenotype.h"

#include <math.h>
#include <string.h>

#include "base/monitor.h"
#include "base/spelling.h"
#include "model/model.h"

enum { MISSING = -9 };

/* How many of a column's cells hold each code. `others` leaves out what is spelled as missing. */
typedef struct {
    int64_t minus_nines, zeros, ones, twos, others;
    bool has_other_negatives;
} Codes;

static double number_in(const char *cell) {
    return pd_read_cell(cell, &(int){0});
}

/* With `rows` NULL, in the first `count`. */
static Codes count_codes(const PdTable *table, int64_t column, const int64_t *rows, int64_t count) {
    Codes codes = {0};
    for (int64_t k = 0; k < count; k++) {
        int64_t row = rows ? rows[k] : k;
        const char *cell = row < 0 ? "" : pd_cell(&table->cells, row, column);
        double value = number_in(cell);
        if (isnan(value) && pd_is_missing_number(cell)) continue;
        ++*(value == MISSING ? &codes.minus_nines
            : value == 0     ? &codes.zeros
            : value == 1     ? &codes.ones
            : value == 2     ? &codes.twos
                             : &codes.others);
        codes.has_other_negatives |= value < 0 && value != MISSING;
    }
    return codes;
}

bool pd_has_phenotype(const PdTable *table, int64_t column) {
    for (int64_t row = 0; row < table->rows; row++) {
        Codes codes = count_codes(table, column, &row, 1);
        if (codes.ones + codes.twos + codes.others > 0) return true;
    }
    return false;
}

typedef struct {
    PdReading *reading;
    const PdTable *table;
    int64_t column, *rows, count;
    const char *label;
} Column;

#define WARN(column, ...)                                                                          \
    pd_warn((column)->reading->options, &(column)->reading->problem->comm, __VA_ARGS__)

static const char *cell_of(const Column *column, int64_t k) {
    return column->rows[k] < 0 ? ""
                               : pd_cell(&column->table->cells, column->rows[k], column->column);
}

static void doubt_minus_nines(const Column *column, Codes codes, bool is_target) {
    if (codes.minus_nines && !column->table->is_plink)
        WARN(column,
             "%s, has -9 in %lld row(s), which is taken as a number; if it is PLINK's missing "
             "value, write NA, or head the column of IDs IID",
             column->label, (long long)codes.minus_nines);
    else if (codes.minus_nines && (codes.has_other_negatives || !is_target))
        WARN(column, "%s, has -9 in %lld row(s), which is taken as missing, as PLINK does%s",
             column->label, (long long)codes.minus_nines,
             codes.has_other_negatives ? "; where it is a true value, write -9.000001" : "");
}

/* Other tools code sex as 0 and 1, and so does PLINK 1.9's --write-covar. Outside a .psam it
 * therefore takes a 2 to show that 0 is unknown. */
static bool has_plink_sexes(const PdTable *table, int64_t column) {
    return pd_is_among(table->headings[column], "sex") &&
           (pd_ends_with(table->path, ".psam") ||
            count_codes(table, column, NULL, table->rows).twos > 0);
}

static void drop_unknown_sexes(const Column *column) {
    bool drops = column->table->is_plink;
    const char *first = NULL;
    int64_t unknown = 0;
    for (int64_t k = 0; k < column->count; k++) {
        const char *cell = cell_of(column, k);
        if (pd_table_is_missing(column->table, cell) || pd_is_known_sex(cell)) continue;
        if (unknown++ == 0) first = cell;
        if (drops) column->rows[k] = -1;
    }
    if (unknown)
        WARN(column,
             "%s, has a code other than 1 and 2 in %lld row(s), such as '%.80s', which is %s",
             column->label, (long long)unknown, first,
             drops ? "taken as an unknown sex, as PLINK does; to keep it, rename the column"
                   : "taken as a value; if it stands for an unknown sex, write NA");
}

/* As plink2 does, this judges by the problem's samples. With no 2, the codes are other tools' 0 for
 * a control and 1 for a case. */
static void drop_unknown_statuses(const Column *column, Codes codes) {
    if (!codes.zeros || codes.others) return;
    if (!codes.twos) {
        Codes all = count_codes(column->table, column->column, NULL, column->table->rows);
        if (all.twos && !all.others)
            WARN(column,
                 "%s, has only 0 and 1 for these samples, which are taken as control and case, "
                 "but has 2 for others; if 0 is PLINK's missing value, write NA",
                 column->label);
        return;
    }
    WARN(column,
         "%s, has only 0, 1 and 2, and is read as PLINK does: 1 is a control, 2 a case, and 0, in "
         "%lld row(s), is missing; to fit them as numbers, give --zero-is-a-value",
         column->label, (long long)codes.zeros);
    for (int64_t k = 0; k < column->count; k++)
        if (number_in(cell_of(column, k)) == 0) column->rows[k] = -1;
}

static bool is_zero_a_value(const PdOptions *options) {
    const PdLoss *loss = NULL;
    return options->zero_is_a_value || (!pd_find_loss(options->loss, &loss) &&
                                        (loss->takes_counts || loss->target != PD_NUMBERS));
}

void pd_settle_plink_codes(PdReading *reading, const PdTable *table, int64_t column, int64_t *rows,
                           int64_t count, const char *option, const char *label) {
    bool beside_plink = pd_holds_variants(reading->problem->source),
         is_target = pd_is_among(option, "target|targets");
    if (!table->is_plink && !beside_plink) return;
    Column own = {reading, table, column, rows, count, label};
    Codes codes = count_codes(table, column, rows, count);
    doubt_minus_nines(&own, codes, is_target);
    if (has_plink_sexes(table, column))
        drop_unknown_sexes(&own);
    else if (is_target && beside_plink && table->is_plink && !is_zero_a_value(reading->options))
        drop_unknown_statuses(&own, codes);
}
