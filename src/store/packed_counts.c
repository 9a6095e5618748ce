#include "store/packed_counts.h"

#include "store/kinds/variants.h"

/* The rows that are packed or unpacked at a time, beside the column. */
enum { BLOCK_ROWS = 4096 };

static const PdKernels *kernels_for(const PdMatrix *a) {
    const PdKernels *kernels = NULL;
    return pd_choose_kernels(a->m, &kernels) ? &pd_portable_kernels : kernels;
}

bool pd_may_hold_counts(const PdMatrix *a) {
    return !a->supplier && (a->kind == &pd_int8_kind || a->kind == &pd_uint8_kind);
}

bool pd_holds_counts(const PdMatrix *a) {
    const PdKernels *kernels = kernels_for(a);
    bool does = true;
#pragma omp parallel for schedule(static) reduction(&& : does)
    for (int64_t j = 0; j < a->local; j++)
        does = does && kernels->counts.are_counts(a->m, pd_dense_values(a, j));
    return does;
}

double pd_packing_bytes(const PdMatrix *a, bool in_place) {
    return (double)a->local *
           (double)((in_place ? 0 : pd_call_bytes(a->m)) + (int64_t)sizeof(PdVariantSummary));
}

static PdVariantSummary pack_column(const PdKernels *kernels, int m, const uint8_t *counts,
                                    uint8_t *calls) {
    PdTally tally = {.present = m};
    for (int64_t first = 0; first < m; first += BLOCK_ROWS) {
        uint8_t block[BLOCK_ROWS / PD_CALLS_PER_BYTE];
        int rows = (int)pd_min(BLOCK_ROWS, m - first);
        tally.sum += kernels->counts.pack(rows, counts + first, block);
        memcpy(calls + first / PD_CALLS_PER_BYTE, block, (size_t)pd_call_bytes(rows));
    }
    /* A constant variant would be read as zeros, but a constant column of bytes is a predictor. */
    return pd_summarise_variant(tally, tally);
}

pardal_code pd_pack_counts(const PdMatrix *given, PdArena *arena, bool in_place, PdMatrix *packed) {
    int64_t stride = in_place ? given->arrays.stride : pd_call_bytes(given->m);
    uint8_t *calls =
        in_place ? (uint8_t *)given->arrays.values : pd_allocate(arena, given->local, stride);
    PdVariantSummary *summaries = pd_allocate(arena, given->local, sizeof *summaries);
    PdVariants *variants = pd_duplicate(arena, &(PdVariants){summaries, NULL}, 1, sizeof *variants);
    if (!variants) return arena->code;
    const PdKernels *kernels = kernels_for(given);
#pragma omp parallel for schedule(static)
    for (int64_t j = 0; j < given->local; j++)
        summaries[j] =
            pack_column(kernels, given->m, pd_dense_values(given, j), calls + j * stride);
    *packed = *given;
    packed->kind = &pd_genotype_kind;
    packed->arrays = (PdArrays){{PARDAL_GENOTYPES, false}, calls, .stride = stride};
    packed->variants = variants;
    packed->unpacked = given;
    return PARDAL_OK;
}

void pd_unpack_counts(const PdMatrix *packed, int threads) {
    if (!packed->unpacked || packed->unpacked->arrays.values != packed->arrays.values) return;
    const PdKernels *kernels = kernels_for(packed);
    int64_t m = packed->m;
#pragma omp parallel for schedule(static) num_threads(threads)
    for (int64_t j = 0; j < packed->local; j++) {
        uint8_t *column = (uint8_t *)pd_dense_values(packed, j);
        /* From the end, so that no call is overwritten before it is read. */
        for (int64_t first = (m - 1) / BLOCK_ROWS * BLOCK_ROWS; first >= 0; first -= BLOCK_ROWS) {
            uint8_t block[BLOCK_ROWS / PD_CALLS_PER_BYTE];
            int rows = (int)pd_min(BLOCK_ROWS, m - first);
            memcpy(block, column + first / PD_CALLS_PER_BYTE, (size_t)pd_call_bytes(rows));
            kernels->counts.unpack(rows, block, column + first);
        }
    }
}
