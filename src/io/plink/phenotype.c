#include "io/plink/phenotype.h"

#include <string.h>

#include "base/monitor.h"
#include "base/spelling.h"
#include "io/table/numbers.h"

enum { MISSING = -9 };

/* How many of a column's cells hold each code. `others` leaves out what is spelled as missing. */
typedef struct {
    int64_t minus_nines, zeros, ones, twos, others;
    bool has_other_negatives;
} Codes;

static Codes count_codes(const PdTable *table, int64_t column) {
    Codes codes = {0};
    for (int64_t row = 0; row < table->rows; row++) {
        const char *cell = pd_cell(&table->cells, row, column);
        if (pd_is_missing_number(cell)) continue;
        double value = pd_cell_number(cell, pd_cell_marks(cell) & PD_POINT ? PD_POINT : PD_COMMA);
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
    Codes codes = count_codes(table, column);
    return codes.ones + codes.twos + codes.others > 0;
}

bool pd_settle_plink_codes(PdReading *reading, const PdTable *table, int64_t column,
                           const char *option, const char *label) {
    const PdComm *comm = &reading->problem->comm;
    bool beside_plink = reading->problem->source->sample_table,
         is_target = pd_is_among(option, "target|targets");
    if (!table->is_plink && !beside_plink) return false;
    Codes codes = count_codes(table, column);
    if (codes.minus_nines && !table->is_plink)
        pd_warn(reading->options, comm,
                "%s, has -9 in %lld row(s), which is taken as a number; if it is PLINK's missing "
                "value, write NA, or head the column of IDs IID",
                label, (long long)codes.minus_nines);
    else if (codes.minus_nines && (codes.has_other_negatives || !is_target))
        pd_warn(reading->options, comm,
                "%s, has -9 in %lld row(s), which is taken as missing, as PLINK does%s", label,
                (long long)codes.minus_nines,
                codes.has_other_negatives ? "; where it is a true value, write -9.000001" : "");
    /* With no 2, the codes are other tools' 0 for a control and 1 for a case. 0 is a count. */
    bool zero_is_missing = is_target && beside_plink && table->is_plink && codes.zeros &&
                           codes.twos && !codes.others &&
                           strcmp(reading->options->loss, "poisson") != 0;
    if (zero_is_missing)
        pd_warn(reading->options, comm,
                "%s, has only 0, 1 and 2, and is read as PLINK does: 1 is a control, 2 a case, and "
                "0, in %lld row(s), is missing; to fit them as numbers, add 10 to each",
                label, (long long)codes.zeros);
    return zero_is_missing;
}
