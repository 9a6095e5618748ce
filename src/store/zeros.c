#include "store/zeros.h"

#include <string.h>

#include "store/kinds/kind.h"

bool pd_stores_zeros(const PdMatrix *a) {
    const PdKindTraits *traits = pd_matrix_traits(a);
    return !a->arrays.format.sparse && (!traits->decode || traits->is_real_form);
}

static int keep_zero_rows(const PdColumn *column, PdZeroRows rows) {
    int kept = 0;
    for (int k = 0; k < rows.count; k++) {
        int row = rows.at[kept] = rows.at[k];
        kept += pd_stored_value(column, row) == 0;
    }
    return kept;
}

bool pd_find_zeros(const PdColumn *column, PdZeroRows *rows) {
    const uint8_t *bytes = column->stored.values;
    const PdCodeMethods *codes = column->stored.kind->codes;
    size_t size = pd_value_bytes(column);
    if (bytes[0] == (codes ? codes->zero_byte : 0) && memcmp(bytes, bytes + 1, size - 1) == 0)
        return true;
    rows->count = keep_zero_rows(column, *rows);
    return false;
}
