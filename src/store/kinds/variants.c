#include "store/kinds/variants.h"

#include <math.h>

#include "store/gaps.h"

const uint8_t *pd_mask_of_rows(PdArena *arena, int m, const double *weights, int *marked) {
    uint8_t *mask =
        pd_take(arena, (int64_t)pd_column_bytes(PARDAL_GENOTYPES, m) + PD_MASK_BYTES, 1);
    *marked = 0;
    for (int i = 0; i < m && mask; i++) {
        bool used = !weights || weights[i] > 0;
        mask[i / PD_CALLS_PER_BYTE] |= (uint8_t)(used << 2 * (i % PD_CALLS_PER_BYTE));
        *marked += used;
    }
    return mask;
}

static PdVariant describe(const int in_use[PD_CODES], const int all[PD_CODES]) {
    int two = in_use[PD_TWO_COPIES], one = in_use[PD_ONE_COPY], none = in_use[PD_NO_COPY];
    double mean = (2.0 * two + one) / (double)pd_max(1, two + one + none);
    return (PdVariant){.mean = mean,
                       .spread = all[PD_TWO_COPIES] * (2 - mean) +
                                 all[PD_ONE_COPY] * fabs(1 - mean) + all[PD_NO_COPY] * mean,
                       .missing = all[PD_NO_CALL],
                       .missing_in_use = in_use[PD_NO_CALL] > 0,
                       .constant = (two > 0) + (one > 0) + (none > 0) < 2};
}

pardal_code pd_matrix_fill_calls(PdMatrix *a, PdArena *arena, const PdGapRows *rows,
                                 PdGapCounts *counts) {
    int m = a->m, used = 0;
    size_t bytes = pd_column_bytes(PARDAL_GENOTYPES, m);
    const uint8_t *used_rows = pd_mask_of_rows(arena, m, rows->weights, &used),
                  *all_rows = pd_mask_of_rows(arena, m, NULL, &(int){0});
    PdVariant *found = pd_take(arena, a->local, sizeof *found);
    uint8_t *zeros = pd_take(arena, 1, bytes);
    const PdVariants *variants =
        pd_take_copy(arena, &(PdVariants){found, zeros}, 1, sizeof *variants);
    const PdKernels *kernels = NULL;
    pardal_code code = arena->code ? arena->code : pd_choose_kernels(m, &kernels);
    if (code) return code;
    memset(zeros, pd_byte_of_code(PD_NO_COPY), bytes);
    int64_t missing = 0, in_use = 0;
#pragma omp parallel for schedule(static) reduction(+ : missing, in_use)
    for (int64_t j = 0; j < a->local; j++) {
        int of_used[PD_CODES], of_all[PD_CODES];
        kernels->calls.count_codes(m, pd_dense_values(a, j), used_rows, used, of_used);
        if (used < m) kernels->calls.count_codes(m, pd_dense_values(a, j), all_rows, m, of_all);
        found[j] = describe(of_used, used < m ? of_all : of_used);
        missing += found[j].missing, in_use += of_used[PD_NO_CALL];
    }
    a->variants = variants;
    *counts = (PdGapCounts){missing - in_use, in_use};
    return PARDAL_OK;
}

int64_t pd_find_missing_call(const PdMatrix *a, const PdGapRows *rows, int *row) {
    for (int64_t j = 0; j < a->local; j++)
        for (*row = 0; *row < a->m && a->variants->at[j].missing_in_use; ++*row)
            if (pd_code_at(pd_dense_values(a, j), *row) == PD_NO_CALL &&
                (!rows->weights || rows->weights[*row] > 0))
                return j;
    return -1;
}
