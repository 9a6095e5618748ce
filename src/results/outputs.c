#include "results/outputs.h"

#include "base/vector.h"

void pd_put_for_outputs(PdRecord *record, const char *name, const double *values) {
    if (pd_has_outputs(record))
        pd_put_reals(record, name, values, pd_outputs_of(record));
    else
        pd_put_real(record, name, values ? *values : 0);
}

double *pd_put_by_output(PdRecord *record, const char *name, const double *values, int64_t count) {
    if (!pd_has_outputs(record)) return pd_put_reals(record, name, values, count);
    double *table = pd_put_table(record, name, count, pd_outputs_of(record));
    if (table && values) pd_copy(count * pd_outputs_of(record), values, table);
    return table;
}
