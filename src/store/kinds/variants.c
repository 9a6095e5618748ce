#include "store/kinds/variants.h"

#include <math.h>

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

PdVariant pd_describe_variant(const int in_use[PD_CODES], const int all[PD_CODES]) {
    int two = in_use[PD_TWO_COPIES], one = in_use[PD_ONE_COPY], none = in_use[PD_NO_COPY];
    double mean = (2.0 * two + one) / (double)pd_max(1, two + one + none);
    return (PdVariant){.mean = mean,
                       .spread = all[PD_TWO_COPIES] * (2 - mean) +
                                 all[PD_ONE_COPY] * fabs(1 - mean) + all[PD_NO_COPY] * mean,
                       .missing = all[PD_NO_CALL],
                       .missing_in_use = in_use[PD_NO_CALL] > 0,
                       .constant = (two > 0) + (one > 0) + (none > 0) < 2};
}

const PdCallCounter *pd_take_call_counter(PdArena *arena, const PdKernels *kernels, int m,
                                          const PdGapRows *rows) {
    size_t bytes = pd_column_bytes(PARDAL_GENOTYPES, m);
    uint8_t *zeros = pd_take(arena, 1, bytes);
    if (zeros) memset(zeros, pd_byte_of_code(PD_NO_COPY), bytes);
    PdCallCounter counter = {.kernels = kernels, .zeros = zeros};
    counter.used_rows = pd_mask_of_rows(arena, m, rows->weights, &counter.used);
    counter.all_rows = pd_mask_of_rows(arena, m, NULL, &(int){0});
    return pd_take_copy(arena, &counter, 1, sizeof counter);
}

PdGapCounts pd_count_calls(const PdMatrix *a, const PdCallCounter *counter, PdVariant *found) {
    const PdCallKernels *kernels = &counter->kernels->calls;
    int m = a->m, used = counter->used;
    int64_t missing = 0, in_use = 0;
#pragma omp parallel for schedule(static) reduction(+ : missing, in_use)
    for (int64_t j = 0; j < a->local; j++) {
        int of_used[PD_CODES], of_all[PD_CODES];
        kernels->count_codes(m, pd_dense_values(a, j), counter->used_rows, used, of_used);
        if (used < m) kernels->count_codes(m, pd_dense_values(a, j), counter->all_rows, m, of_all);
        found[j] = pd_describe_variant(of_used, used < m ? of_all : of_used);
        missing += found[j].missing, in_use += of_used[PD_NO_CALL];
    }
    return (PdGapCounts){missing - in_use, in_use};
}

pardal_code pd_check_missing_calls(const PdMatrix *a, const PdGapRows *rows) {
    for (int64_t j = 0; j < a->local && !rows->in_use_too; j++)
        for (int row = 0; row < a->m && a->variants->at[j].missing_in_use; row++)
            if (pd_code_at(pd_dense_values(a, j), row) == PD_NO_CALL &&
                (!rows->weights || rows->weights[row] > 0))
                return pd_refuse_entry(a, j, row, NAN);
    return PARDAL_OK;
}

pardal_code pd_matrix_fill_calls(PdMatrix *a, PdArena *arena, const PdGapRows *rows,
                                 PdGapCounts *counts) {
    const PdKernels *kernels = NULL;
    pardal_code code = pd_choose_kernels(a->m, &kernels);
    const PdCallCounter *counter = pd_take_call_counter(arena, kernels, a->m, rows);
    PdVariant *found = pd_take(arena, a->local, sizeof *found);
    PdVariants *variants = pd_take(arena, 1, sizeof *variants);
    if (code || arena->code) return code ? code : arena->code;
    *counts = pd_count_calls(a, counter, found);
    *variants = (PdVariants){found, counter->zeros};
    a->variants = variants;
    return pd_check_missing_calls(a, rows);
}
