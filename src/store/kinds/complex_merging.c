#include "store/kinds/complex_merging.h"

#include "store/kinds/complex.h"

PdMergedColumns *pd_merged_columns_allocate(PdArena *arena, PdEngine *engine, int64_t capacity) {
    if (!engine->kind->traits.is_real_form) return NULL;
    PdMergedColumns merged = {
        pd_columns_allocate(arena, engine, capacity), pd_allocate_reals(arena, capacity),
        pd_allocate_integers(arena, capacity), pd_allocate_reals(arena, capacity),
        pd_allocate_reals(arena, capacity)};
    return pd_duplicate(arena, &merged, 1, sizeof merged);
}

/* From `from` on; the count if it is not there. */
static int64_t find(const PdColumns *columns, int64_t from, const PdColumn *column) {
    while (from < columns->count && columns->at[from].stored.values != column->stored.values)
        from++;
    return from;
}

void pd_merge_columns(PdMergedColumns *merged, const PdColumns *columns, const double *weight,
                      const int64_t *key) {
    PdColumns *own = &merged->columns;
    own->engine = columns->engine, own->count = 0;
    for (int64_t k = 0, searched = 0; k < columns->count; k++) {
        const PdColumn *column = columns->at + k;
        bool is_complex = pd_is_complex_column(column) && column->scale != 0;
        int64_t at = !is_complex
                         ? own->count
                         : find(own, key[k] < 0 ? searched : pd_max(0, own->count - 1), column);
        if (is_complex && key[k] < 0) searched = at;
        PdComplexFactor factor = pd_factor_of(column);
        if (at == own->count) {
            pd_columns_append(own, *column);
            if (is_complex)
                own->at[at].scale = hypot(factor.real, factor.imaginary),
                own->at[at].stored.fill = 0;
            merged->key[at] = key[k];
            merged->weight[at] = is_complex ? 0 : weight[k];
            merged->diagonal[at] = merged->beside[at] = 0;
        }
        if (!is_complex) continue;
        double real = factor.real / own->at[at].scale,
               imaginary = factor.imaginary / own->at[at].scale;
        merged->weight[at] += weight[k] * (real * real + imaginary * imaginary);
        merged->diagonal[at] += weight[k] * real * real;
        merged->beside[at] += weight[k] * real * imaginary;
    }
    for (int64_t at = 0; at < own->count; at++)
        if (merged->weight[at] != 0)
            merged->diagonal[at] /= merged->weight[at], merged->beside[at] /= merged->weight[at];
}
