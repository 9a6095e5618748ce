/* Dosages in 16 bits, coded as in a .pgen file. They are their own screening copy: a pass rounds a
 * few at a time to bytes v, so that a = v / K + d. With theta rounded to step q + e,
 *     a . theta = step v . q / K + mean sum(e) + step d . q + (a - mean) . e,
 * and the last two terms are bounded. */
#include <math.h>

#include "store/kinds/variants.h"

/* The bytes of one panel stay in the first-level cache while they meet all vectors. */
enum { PANEL_COLUMNS = 8, PANEL_ROWS = 2048, PANEL_VECTORS = 32 };
/* Every sum is of terms under twice an entry of theta, and there are a few of them. */
static const double sum_errors = 16;

static double decode_dosage(const void *values, int64_t k, double fill) {
    return pd_value_of_dosage(((const uint16_t *)values)[k], fill);
}

static uint16_t code_of_fill(const PdColumn *column) {
    return (uint16_t)(column->stored.fill * PD_DOSAGE_ONE + 0.5);
}

static double kept_bytes(int m) {
    (void)m;
    return sizeof(double);
}

static double read_bytes(int m) {
    return (double)m * sizeof(uint16_t) + sizeof(PdVariantSummary) + kept_bytes(m);
}

static void allocate(PdScreen *screen) {
    screen->width = pd_allocate_reals(&screen->arena, screen->count);
}

/* The checksum is as of the same numbers in float32. The width is at least the length of d. */
static PdColumnCheck first_pass(PdScreen *screen, int64_t place, const PdColumn *column,
                                float *scratch) {
    const PdKernels *kernels = screen->engine->kernels;
    const PdMatrix *a = screen->a;
    int64_t local = pd_run_column((PdRun){screen->order, place, 1}, 0);
    PdColumn given = pd_given_column(a, local);
    kernels->dosages.to_singles(a->m, given.stored.values, (float)given.stored.fill, scratch);
    if (place < screen->count) {
        uint16_t fill = code_of_fill(column);
        double off = fabs(column->stored.fill - pd_value_of_dosage(fill, 0));
        screen->width[place] = kernels->dosages.rounding_error(a->m, column->stored.values, fill) +
                               off * sqrt(a->variants->at[local].missing);
    }
    return (PdColumnCheck){kernels->digest(scratch, (size_t)a->m * sizeof *scratch), false};
}

/* Adds v . q over these rows, for at most PANEL_COLUMNS columns. */
static void add_panel(const PdKernels *kernels, PdRowRange rows, const PdColumn *columns, int count,
                      const PdRoundedVectors *vectors, double *out, int64_t stride) {
    _Alignas(PD_LINE_BYTES) uint8_t bytes[PANEL_COLUMNS][PANEL_ROWS];
    const void *panel[PANEL_COLUMNS];
    int height = (int)(rows.end - rows.first);
    for (int j = 0; j < count; j++) {
        kernels->dosages.round_to_bytes(height,
                                        (const uint16_t *)columns[j].stored.values + rows.first,
                                        code_of_fill(columns + j), bytes[j]);
        panel[j] = bytes[j];
    }
    int64_t padded = pd_padded_rows((int)rows.m);
    for (int64_t first = 0; first < vectors->count; first += PANEL_VECTORS) {
        double sums[PANEL_VECTORS * PANEL_COLUMNS];
        int depth = (int)pd_min(PANEL_VECTORS, vectors->count - first);
        kernels->byte_dots(PARDAL_UINT8, height, panel, count,
                           vectors->values + first * padded + rows.first, padded, depth, sums,
                           PANEL_COLUMNS);
        for (int64_t v = 0; v < depth; v++)
            pd_axpy(count, 1, sums + v * PANEL_COLUMNS, out + (first + v) * stride);
    }
}

static void bound(const PdScreen *screen, int64_t first, int64_t count,
                  const PdRoundedVectors *vectors, double *estimate, double *radius,
                  int64_t stride) {
    const PdMatrix *a = screen->a;
    PdRun run = {screen->order, first, count};
    PdColumn columns[PD_BOUND_COLUMNS];
    pd_list_variants(a, run, PD_NO_ROW, columns);
    for (int v = 0; v < vectors->count; v++) pd_zero(count, estimate + v * stride);
    int64_t most = pd_cached_rows(vectors->count * (int64_t)sizeof(int16_t), PANEL_ROWS);
    for (PdRowRange cached = {.m = a->m}; cached.first < a->m; cached.first = cached.end) {
        cached.end = pd_block_end(cached.first, a->m, most);
        for (int64_t j = 0; j < count; j += PANEL_COLUMNS)
            for (PdRowRange rows = cached; rows.first < cached.end; rows.first = rows.end) {
                rows.end = pd_block_end(rows.first, cached.end, PANEL_ROWS);
                add_panel(screen->engine->kernels, rows, columns + j,
                          (int)pd_min(PANEL_COLUMNS, count - j), vectors, estimate + j, stride);
            }
    }
    for (int v = 0; v < vectors->count; v++, estimate += stride, radius += stride) {
        PdRoundedVector vector = vectors->each[v];
        for (int64_t j = 0; j < count; j++) {
            PdVariantSummary variant = a->variants->at[pd_run_column(run, j)];
            if (variant.constant) variant = (PdVariantSummary){0};
            estimate[j] =
                estimate[j] * vector.step / PD_DOSAGE_BYTE + variant.mean * vector.lost_sum;
            radius[j] = screen->width[first + j] * vector.norm +
                        variant.spread * vector.largest_lost + sum_errors * vector.sum_error;
        }
    }
}

static PdRowMask mask(PdArena *arena, int m, const double *weights) {
    uint16_t *marks = pd_allocate(arena, m, sizeof *marks);
    int count = 0;
    for (int i = 0; i < m && marks; i++)
        if (!weights || weights[i] > 0) marks[i] = UINT16_MAX, count++;
    return (PdRowMask){marks, count};
}

static PdTally tally(const PdKernels *kernels, int m, const void *values, PdRowMask rows) {
    return kernels->dosages.tally(m, values, rows.marks, rows.count);
}

static const PdColumnMethods dosage_columns = {.entry_cost = 1,
                                               .column_cost = 32,
                                               .tile = 4,
                                               .list = pd_list_variants,
                                               .dots = pd_dense_dots,
                                               .combine = pd_dense_combine,
                                               .many_combine = pd_dense_many_combine,
                                               .add_squares = pd_dense_add_squares,
                                               .decode = pd_dense_decode,
                                               .moments = pd_dense_moments};
static const PdBoundMethods own_words = {kept_bytes, read_bytes, allocate, bound, NULL, false};
static const PdCodeMethods dosage_codes = {0, mask, tally, NULL};

/* Widening a code and filling its gap takes about as long as fetching 6 bytes. */
const PdMatrixKind pd_dosage_kind = {.traits = {.name = "dosages",
                                                .entry_bits = 16,
                                                .gaps = PD_GAPS_ARE_CODES,
                                                .counts_alleles = true,
                                                .column_bytes = sizeof(PdVariantSummary),
                                                .decode = decode_dosage},
                                     .exact_bytes = 6,
                                     .columns = &dosage_columns,
                                     .bounds = &own_words,
                                     .first_pass = first_pass,
                                     .codes = &dosage_codes};
