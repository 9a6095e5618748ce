#include "store/tally.h"

#include "store/kinds/kind.h"

pardal_code pd_tally_columns(PdArrays arrays, int m, int64_t count, const double *weights,
                             PdTally *tallies) {
    PdMatrix a = {.m = m, .local = count, .kind = pd_kind_for(arrays.format), .arrays = arrays};
    const PdKernels *kernels = NULL;
    PdArena arena = {0};
    PdRowMask rows = a.kind->codes->mask(&arena, m, weights);
    pardal_code code = arena.code ? arena.code : pd_choose_kernels(m, &kernels);
    if (code) count = 0;
#pragma omp parallel for schedule(static)
    for (int64_t j = 0; j < count; j++)
        tallies[j] = a.kind->codes->tally(kernels, m, pd_dense_values(&a, j), rows);
    pd_arena_free(&arena);
    return code;
}
