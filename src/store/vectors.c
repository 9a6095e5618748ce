/* Vectors laid out for products with many at once. */
#include "base/vector.h"
#include "store/kinds/kind.h"

static int64_t padded_width(int count) {
    return ((int64_t)count + PD_ROW_VECTORS - 1) / PD_ROW_VECTORS * PD_ROW_VECTORS;
}

void pd_vectors_grow(PdVectors *vectors, PdArena *arena, const PdEngine *engine, int capacity) {
    vectors->values =
        pd_grow(arena, vectors->values, (int64_t)capacity * engine->m, sizeof(double));
    if (!engine->kind->columns->skips_zeros) return;
    vectors->sums = pd_grow(arena, vectors->sums, capacity, sizeof(double));
    if (capacity > 1)
        vectors->by_row =
            pd_grow(arena, vectors->by_row, padded_width(capacity) * engine->m, sizeof(double));
}

PdVectors pd_vectors_allocate(PdArena *arena, const PdEngine *engine, int capacity) {
    PdVectors vectors = {0};
    pd_vectors_grow(&vectors, arena, engine, capacity);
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
