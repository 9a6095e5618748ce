#include "store/gap_count.h"

#include <math.h>

#include "store/kinds/variants.h"

int pd_count_gaps(const PdMatrix *a, int64_t local, double *by_row) {
    PdColumn column = pd_given_column(a, local);
    const PdCodeMethods *codes = a->kind->codes;
    if (codes && codes->count_gaps) return codes->count_gaps(column.stored.values, a->m, by_row);
    column.stored.fill = NAN;
    int count = 0;
    for (int k = 0; k < column.stored.count; k++)
        if (isnan(pd_stored_value(&column, k))) by_row[pd_stored_row(&column, k)]++, count++;
    return count;
}
