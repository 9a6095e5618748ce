#include "store/zeros.h"

#include <string.h>

#include "store/kernels/entry.h"

bool pd_stores_zeros(const PdMatrix *a) {
    return !a->arrays.format.sparse && !pd_matrix_traits(a)->decode;
}

static inline int keep_zero_rows(pardal_type type, const void *values, PdZeroRows rows) {
    int kept = 0;
    for (int k = 0; k < rows.count; k++) {
        int row = rows.at[kept] = rows.at[k];
        kept += pd_entry(type, values, row) == 0;
    }
    return kept;
}

bool pd_find_zeros(const PdColumn *column, PdZeroRows *rows) {
    const char *bytes = column->stored.values;
    size_t size = (size_t)column->stored.count * pd_type_size(column->stored.type);
    if (bytes[0] == 0 && memcmp(bytes, bytes + 1, size - 1) == 0) return true;
    rows->count = PD_BY_TYPE(keep_zero_rows, column->stored.type, bytes, *rows);
    return false;
}
