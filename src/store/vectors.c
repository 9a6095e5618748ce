/* Vectors laid out for products with many at once. */
#include "base/vector.h"
#include "store/kinds/kind.h"

static int64_t padded_width(int count) {
    return ((int64_t)count + PD_ROW_VECTORS - 1) / PD_ROW_VECTORS * PD_ROW_VECTORS;
}

PdVectors pd_vectors_allocate(PdArena *arena, const PdEngine *engine, int capacity) {
    PdVectors vectors = {.values = pd_allocate_reals(arena, (int64_t)capacity * engine->m)};
    if (!engine->kind->columns->skips_zeros) return vectors;
    vectors.sums = pd_allocate_reals(arena, capacity);
    if (capacity > 1) vectors.by_row = pd_allocate_reals(arena, padded_width(capacity) * engine->m);
    return vectors;
}

void pd_vectors_prepare(PdVectors *vectors, const PdEngine *engine, int count) {
    int64_t m = engine->m, width = vectors->row_width = padded_width(count);
    vectors->count = count;
    for (int v = 0; v < count && vectors->sums; v++)
        vectors->sums[v] = pd_sum_of(m, vectors->values + v * m);
    for (int64_t i = 0; i < m && vectors->by_row && count > 1; i++)
        for (int v = 0; v < width; v++)
            vectors->by_row[i * width + v] = v < count ? vectors->values[v * m + i] : 0;
}

PdVectors pd_one_vector(const PdVectors *vectors, const PdEngine *engine, int index) {
    return (PdVectors){.count = 1,
                       .values = vectors->values + (int64_t)index * engine->m,
                       .sums = vectors->sums ? vectors->sums + index : NULL};
}
