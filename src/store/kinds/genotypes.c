/* Genotypes at two bits a call, coded as in a PLINK .bed file. */
#include "store/kinds/genotypes.h"

#include <endian.h>

#include "store/kinds/genotype_bounds.h"

static double decode_call(const void *values, int64_t k, double fill) {
    return pd_value_of_code(pd_code_at(values, k), fill);
}

static void dots(const PdEngine *engine, const PdColumn *columns, int count,
                 const PdVectors *vectors, double *out, int64_t stride) {
    if (pd_panels_pay(engine->m, vectors->count))
        pd_dots_by_panels(engine, columns, count, vectors, out, stride);
    else
        engine->kernels->calls.dots(engine->m, columns, count, vectors->values, vectors->count, out,
                                    stride);
}

static double combine(const PdEngine *engine, const PdColumn *columns, const double *factor,
                      int count, double *y) {
    engine->kernels->calls.combine(engine->m, columns, factor, count, y);
    return 0;
}

static double add_squares(const PdEngine *engine, const PdColumn *column, double weight,
                          double *y) {
    engine->kernels->calls.add_squares(engine->m, column, weight, y);
    return 0;
}

static double moments(const PdEngine *engine, PdColumn column, const PdRowWeights *weights,
                      double sums[2]) {
    const PdCallKernels *kernels = &engine->kernels->calls;
    double of_code[PD_CODES], origin = pd_stored_value(&column, weights->heaviest);
    if (weights->mask) {
        int counts[PD_CODES];
        kernels->count_codes(engine->m, column.stored.values, weights->mask, weights->marked,
                             counts);
        for (int code = 0; code < PD_CODES; code++)
            of_code[code] = counts[code] * weights->s[weights->heaviest];
    } else {
        kernels->weigh_codes(engine->m, column.stored.values, weights->s, of_code);
    }
    sums[0] = sums[1] = 0;
    for (int code = 0; code < PD_CODES; code++) {
        double x = of_code[code] > 0 ? pd_value_of_code(code, column.stored.fill) - origin : 0;
        sums[0] += of_code[code] * x, sums[1] += of_code[code] * x * x;
    }
    return origin;
}

static void normal_singles(const PdEngine *engine, const PdSingleColumn *columns, int64_t count,
                           const float *p, float *y) {
    engine->kernels->calls.normal(engine->m, columns, count, p, y);
}

static const PdColumnMethods genotype_columns = {.entry_cost = 1,
                                                 .column_cost = 64,
                                                 .tile = 16,
                                                 .list = pd_list_variants,
                                                 .dots = dots,
                                                 .combine = combine,
                                                 .many_combine = pd_dense_many_combine,
                                                 .add_squares = add_squares,
                                                 .decode = pd_dense_decode,
                                                 .moments = moments,
                                                 .normal_singles = normal_singles};

static PdColumnCheck
first_pass(PdScreen *screen, int64_t place, const PdColumn *column,
           /* NOLINTNEXTLINE(readability-non-const-parameter): others write it */
           float *scratch) {
    (void)scratch;
    pd_prepare_genotype_bound(screen, place, column);
    PdColumn given = pd_given_column(screen->a, pd_run_column((PdRun){screen->order, place, 1}, 0));
    return (PdColumnCheck){screen->engine->kernels->calls.checksum(&given), false};
}

PdRowMask pd_mask_of_calls(PdArena *arena, int m, const double *weights) {
    uint8_t *marks = pd_allocate(arena, pd_call_bytes(m) + PD_MASK_BYTES, 1);
    int count = 0;
    for (int i = 0; i < m && marks; i++) {
        bool used = !weights || weights[i] > 0;
        marks[i / PD_CALLS_PER_BYTE] |= (uint8_t)(used << 2 * (i % PD_CALLS_PER_BYTE));
        count += used;
    }
    return (PdRowMask){marks, count};
}

static PdTally tally(const PdKernels *kernels, int m, const void *values, PdRowMask rows) {
    int counts[PD_CODES];
    kernels->calls.count_codes(m, values, rows.marks, rows.count, counts);
    int two = counts[PD_TWO_COPIES], one = counts[PD_ONE_COPY], none = counts[PD_NO_COPY];
    return (PdTally){two + one + none, counts[PD_NO_CALL], 2.0 * two + one,
                     (two > 0) + (one > 0) + (none > 0) < 2};
}

static int count_gaps(const void *values, int m, double *by_row) {
    enum { CALLS_PER_WORD = 32 };
    const uint8_t *bytes = values;
    int count = 0;
    for (int64_t first = 0; first < m; first += CALLS_PER_WORD) {
        uint64_t word = 0;
        if (m - first >= CALLS_PER_WORD)
            memcpy(&word, bytes + first / PD_CALLS_PER_BYTE, sizeof word);
        else
            memcpy(&word, bytes + first / PD_CALLS_PER_BYTE, (size_t)pd_call_bytes(m - first));
        word = le64toh(word);
        /* PD_NO_CALL is the one code with its low bit set and its high bit clear. */
        for (uint64_t gaps = word & ~(word >> 1U) & 0x5555555555555555U; gaps; gaps &= gaps - 1) {
            int64_t row = first + __builtin_ctzll(gaps) / 2;
            if (row < m) by_row[row]++, count++;
        }
    }
    return count;
}

static const PdCodeMethods genotype_codes = {UINT8_MAX /* PD_NO_COPY */, pd_mask_of_calls, tally,
                                             count_gaps};

const PdMatrixKind pd_genotype_kind = {.traits = {.name = "genotypes",
                                                  .entry_bits = 2,
                                                  .gaps = PD_GAPS_ARE_CODES,
                                                  .counts_alleles = true,
                                                  .column_bytes = sizeof(PdVariantSummary),
                                                  .decode = decode_call},
                                       .exact_bytes = 1,
                                       .columns = &genotype_columns,
                                       .bounds = &pd_genotype_bounds,
                                       .first_pass = first_pass,
                                       .gram = &pd_byte_gram,
                                       .codes = &genotype_codes};
