#include "store/kinds/variants.h"

#include <math.h>

void pd_list_variants(const PdMatrix *a, PdRun run, int anchor_row, PdColumn *out) {
    (void)anchor_row; /* no mean is large */
    uint8_t type = (uint8_t)a->arrays.format.type;
    for (int64_t k = 0; k < run.count; k++) {
        int64_t local = pd_run_column(run, k);
        const PdVariantSummary *variant = a->variants ? a->variants->at + local : NULL;
        const void *values =
            variant && variant->constant ? a->variants->zeros : pd_dense_values(a, local);
        double fill = !variant                                     ? NAN
                      : variant->missing > 0 && !variant->constant ? variant->mean
                                                                   : 0;
        out[k] = (PdColumn){0, 1, {a->kind, values, NULL, a->m, type, 0, fill}};
    }
}

PdColumn pd_given_column(const PdMatrix *a, int64_t local) {
    PdColumn column;
    PdResident at = pd_resident(a, local);
    a->kind->columns->list(at.a, (PdRun){NULL, at.local, 1}, PD_NO_ROW, &column);
    if (!at.a->variants) return column;
    column.stored.values = pd_dense_values(at.a, at.local);
    column.stored.fill = at.a->variants->at[at.local].mean;
    return column;
}

const PdTallyRows *pd_take_tally_rows(PdArena *arena, const PdKernels *kernels, const PdMatrix *a,
                                      const double *weights) {
    const PdCodeMethods *codes = a->kind->codes;
    size_t bytes = pd_column_bytes(a->arrays.format.type, a->m);
    void *zeros = pd_allocate(arena, 1, bytes);
    if (zeros) memset(zeros, codes->zero_byte, bytes);
    PdTallyRows rows = {.kernels = kernels, .zeros = zeros};
    rows.used = codes->mask(arena, a->m, weights);
    rows.all = codes->mask(arena, a->m, NULL);
    return pd_duplicate(arena, &rows, 1, sizeof rows);
}

/* Between 0 and 2, |x - mean| lies under its chord, mean + x (1 - mean). */
PdVariantSummary pd_summarise_variant(PdTally in_use, PdTally all) {
    double mean = in_use.sum / (double)pd_max(1, in_use.present);
    return (PdVariantSummary){.mean = mean,
                              .spread = all.present * mean + all.sum * (1 - mean),
                              .missing = all.missing,
                              .missing_in_use = in_use.missing > 0,
                              .constant = in_use.is_constant};
}
