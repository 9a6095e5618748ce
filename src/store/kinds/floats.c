/* float64 and float32. Their bounds come from a one-byte copy, in which entry i of column j is
 * middle_j + step_j (q_ij + e), |e| <= 1/2. So a_j . theta is known to within step_j |theta|_1 / 2,
 * plus a little for theta's own rounding. */
#include <float.h>
#include <math.h>

#include "base/vector.h"
#include "store/kinds/kind.h"

enum { LARGEST_BYTE = 127 };
/* Beyond these ranges of a column float32 is too coarse: its bytes stay 0, and its step covers all.
 */
static const double least_reach = 1e-30, greatest_reach = 1e30;
/* A little over 1/2: the margin covers all rounding in making and using the copy. */
static const double error_in_steps = 0.501;

static double column_bytes(int m) {
    return pd_padded_rows(m) + 2.0 * sizeof(double);
}

static void allocate(PdScreen *screen) {
    screen->bytes =
        pd_allocate(&screen->arena, screen->count, (size_t)pd_padded_rows(screen->a->m));
    screen->width = pd_allocate_reals(&screen->arena, screen->count);
    screen->middle = pd_allocate_reals(&screen->arena, screen->count);
}

/* `origin` is the column's first entry, less its shift. */
static void copy_column(PdScreen *screen, int64_t place, double origin, const float *differences,
                        PdScan scan, const char *ahead, int ahead_bytes) {
    float middle = 0.5F * scan.lowest + 0.5F * scan.highest,
          reach = 0.5F * scan.highest - 0.5F * scan.lowest;
    int rows = pd_padded_rows(screen->a->m);
    screen->middle[place] = origin + middle;
    if (!(reach > least_reach && reach < greatest_reach)) {
        screen->width[place] = reach <= least_reach ? 4 * least_reach : INFINITY;
        return;
    }
    screen->width[place] = (double)reach / LARGEST_BYTE;
    screen->engine->kernels->quantise(rows, differences, middle, LARGEST_BYTE / reach,
                                      screen->bytes + place * rows, ahead, ahead_bytes);
}

static PdColumnCheck first_pass(PdScreen *screen, int64_t place, const PdColumn *column,
                                float *differences) {
    const PdMatrix *a = screen->a;
    pardal_type type = a->arrays.format.type;
    PdRun later = {screen->order, pd_min(place + screen->lead, a->local - 1), 1};
    const char *ahead = pd_dense_values(a, pd_run_column(later, 0));
    /* The scan and the copying each prefetch half of the column ahead. */
    bool copies = place < screen->count;
    int ahead_bytes = (int)pd_type_size(type) / (copies ? 2 : 1);
    PdScan scan = screen->engine->kernels->scan(type, a->m, column->stored.values, differences,
                                                ahead, ahead_bytes);
    double origin = pd_stored_value(column, 0);
    if (copies)
        copy_column(screen, place, origin - column->shift, differences, scan,
                    ahead + (int64_t)a->m * ahead_bytes, ahead_bytes);
    return (PdColumnCheck){scan.checksum,
                           !(isfinite(scan.highest - scan.lowest) && fabs(origin) <= FLT_MAX)};
}

static void bound(const PdScreen *screen, int64_t first, int64_t count,
                  const PdRoundedVectors *vectors, double *estimate, double *radius,
                  int64_t stride) {
    int rows = pd_padded_rows(screen->a->m);
    const void *columns[PD_BOUND_COLUMNS];
    for (int64_t j = 0; j < count; j++) columns[j] = screen->bytes + (first + j) * rows;
    screen->engine->kernels->byte_dots(PARDAL_INT8, rows, columns, (int)count, vectors->values,
                                       rows, vectors->count, estimate, stride);
    const double *step = screen->width + first, *middle = screen->middle + first;
    for (int v = 0; v < vectors->count; v++, estimate += stride, radius += stride) {
        PdRoundedVector vector = vectors->each[v];
        double error_per_step = error_in_steps * vector.length + LARGEST_BYTE * vector.lost;
        for (int64_t j = 0; j < count; j++) {
            bool unknown = step[j] > DBL_MAX;
            estimate[j] =
                unknown ? 0 : estimate[j] * vector.step * step[j] + middle[j] * vector.sum;
            radius[j] =
                unknown ? INFINITY : step[j] * error_per_step + fabs(middle[j]) * vector.sum_error;
        }
    }
}

static const PdBoundMethods byte_copy = {column_bytes, column_bytes, allocate, bound, NULL, true};

const PdMatrixKind pd_float64_kind = {
    .traits = {.name = "float64", .entry_bits = 64, .gaps = PD_GAPS_ARE_NAN},
    .exact_bytes = 8,
    .columns = &pd_dense_columns,
    .bounds = &byte_copy,
    .first_pass = first_pass};
const PdMatrixKind pd_float32_kind = {
    .traits = {.name = "float32", .entry_bits = 32, .gaps = PD_GAPS_ARE_NAN},
    .exact_bytes = 4,
    .columns = &pd_dense_columns,
    .bounds = &byte_copy,
    .first_pass = first_pass};
