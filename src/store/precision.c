#include "store/precision.h"

#include <float.h>
#include <math.h>

#include "store/cursor.h"
#include "store/kernels/checksum.h"
#include "store/kinds/variants.h"

bool pd_checksum_in_other_precision(const PdMatrix *a, uint64_t *checksum) {
    bool narrows = a->arrays.format.type == PARDAL_FLOAT64;
    *checksum = 0;
    PdCursor cursor = pd_cursor(a, (PdRun){NULL, 0, a->local});
    for (int64_t j = 0; j < a->local; j++) {
        PdResident at;
        if (pd_cursor_get(&cursor, j, &at)) return false;
        PdColumn column = pd_given_column(at.a, at.local);
        for (int k = 0; narrows && k < column.stored.count; k++) {
            double entry = pd_stored_value(&column, k);
            if (!(fabs(entry) <= FLT_MAX) || (float)entry != entry) return false;
        }
        *checksum += pd_checksum_term(a, j, pd_checksum_of_stored(&column, a->m, !narrows));
    }
    return true;
}
