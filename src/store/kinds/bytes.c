/* int8 and uint8, which are their own screening copy. Only theta is rounded, to step q + e. With
 * the entries of column j in middle_j +- reach_j,
 *     (a_j - shift) . theta = step a_j . q + middle_j sum(e) - shift sum(theta) +- reach_j |e|_1.
 */
#include <math.h>

#include "store/kinds/kind.h"

/* Every sum is of terms under 256 times an entry of theta, and there are a few of them. */
static const double sum_errors = 4 * 256;

static double kept_bytes(int m) {
    (void)m;
    return 2 * sizeof(double) + sizeof(float);
}

static double read_bytes(int m) {
    return m + kept_bytes(m);
}

static void allocate(PdScreen *screen) {
    screen->width = pd_allocate_reals(&screen->arena, screen->count);
    screen->middle = pd_allocate_reals(&screen->arena, screen->count);
    screen->shift = pd_allocate(&screen->arena, screen->count, sizeof(float));
}

static PdColumnCheck
first_pass(PdScreen *screen, int64_t place, const PdColumn *column,
           /* NOLINTNEXTLINE(readability-non-const-parameter): others write it */
           float *scratch) {
    (void)scratch;
    PdScan scan = screen->engine->kernels->scan_bytes(column->stored.type, screen->a->m,
                                                      column->stored.values);
    if (place < screen->count) {
        screen->width[place] = 0.5 * (scan.highest - scan.lowest);
        screen->middle[place] = 0.5 * (scan.highest + scan.lowest);
        screen->shift[place] = (float)column->shift;
    }
    return (PdColumnCheck){scan.checksum, false};
}

static void bound(const PdScreen *screen, int64_t first, int64_t count,
                  const PdRoundedVectors *vectors, double *estimate, double *radius,
                  int64_t stride) {
    const PdMatrix *a = screen->a;
    const void *columns[PD_BOUND_COLUMNS];
    for (int64_t j = 0; j < count; j++)
        columns[j] = pd_dense_values(a, pd_run_column((PdRun){screen->order, first, count}, j));
    screen->engine->kernels->byte_dots(a->arrays.format.type, a->m, columns, (int)count,
                                       vectors->values, pd_padded_rows(a->m), vectors->count,
                                       estimate, stride);
    const double *reach = screen->width + first, *middle = screen->middle + first;
    const float *shift = screen->shift + first;
    for (int v = 0; v < vectors->count; v++, estimate += stride, radius += stride) {
        PdRoundedVector vector = vectors->each[v];
        for (int64_t j = 0; j < count; j++) {
            estimate[j] =
                estimate[j] * vector.step + middle[j] * vector.lost_sum - shift[j] * vector.sum;
            radius[j] = reach[j] * vector.lost + sum_errors * vector.sum_error;
        }
    }
}

static const PdBoundMethods own_bytes = {kept_bytes, read_bytes, allocate, bound, NULL, false};

/* Widening a byte to float64 takes about as long as fetching a float32. */
const PdMatrixKind pd_int8_kind = {.traits = {.name = "int8", .entry_bits = 8},
                                   .exact_bytes = 4,
                                   .columns = &pd_dense_columns,
                                   .bounds = &own_bytes,
                                   .first_pass = first_pass,
                                   .gram = &pd_byte_gram};
const PdMatrixKind pd_uint8_kind = {.traits = {.name = "uint8", .entry_bits = 8},
                                    .exact_bytes = 4,
                                    .columns = &pd_dense_columns,
                                    .bounds = &own_bytes,
                                    .first_pass = first_pass,
                                    .gram = &pd_byte_gram};
