#include "store/byte_copy.h"

#include <float.h>
#include <math.h>

#include "base/vector.h"

enum { LARGEST_BYTE = 127, LARGEST_WORD = 32767 };

static int padded(int m) {
    return (m + PD_BYTE_ROWS - 1) / PD_BYTE_ROWS * PD_BYTE_ROWS;
}

double pd_byte_copy_column_bytes(int m) {
    return padded(m) + 2.0 * sizeof(double);
}

PdByteCopy pd_byte_copy_take(PdArena *arena, int m, int64_t count) {
    PdByteCopy copy = {.count = count, .rows = padded(m)};
    copy.values = pd_take(arena, count, (size_t)copy.rows);
    copy.step = pd_take_reals(arena, count);
    copy.offset = pd_take_reals(arena, count);
    return copy;
}

void pd_byte_copy_store(PdByteCopy *copy, const PdEngine *engine, int64_t place, double origin,
                        const float *differences, PdScan scan, const char *ahead) {
    float middle = 0.5F * scan.lowest + 0.5F * scan.highest,
          reach = 0.5F * scan.highest - 0.5F * scan.lowest;
    copy->offset[place] = origin + middle;
    /* Beyond these limits float32 is too coarse. The bytes stay 0, and the step covers all. */
    if (!(reach > 1e-30 && reach < 1e30)) {
        copy->step[place] = reach <= 1e-30 ? 4e-30 : INFINITY;
        return;
    }
    copy->step[place] = (double)reach / LARGEST_BYTE;
    engine->kernels->quantise(copy->rows, differences, middle, LARGEST_BYTE / reach,
                              copy->values + place * copy->rows, ahead,
                              (int)pd_type_size(engine->type) / 2);
}

static struct PdRoundedVector round_vector(int m, const double *x, int16_t *rounded) {
    double largest = 0, length = 0, lost = 0;
    for (int i = 0; i < m; i++) largest = pd_fmax(largest, fabs(x[i]));
    struct PdRoundedVector vector = {.step = largest / LARGEST_WORD};
    for (int i = 0; i < m; i++) {
        double steps = vector.step >= DBL_MIN ? x[i] / vector.step : 0;
        rounded[i] = (int16_t)(steps + copysign(0.5, steps));
        lost += fabs(x[i] - vector.step * rounded[i]);
        length += fabs(x[i]);
        vector.sum += x[i];
    }
    /* 0.501, not 0.5: the margin covers all rounding in making and using the copy. */
    vector.error_per_step = 0.501 * length + LARGEST_BYTE * lost;
    vector.error_per_offset = (m + 4.0) * DBL_EPSILON * length;
    return vector;
}

PdRoundedVectors pd_round_vectors(PdArena *arena, int m, const double *vectors, int count) {
    PdRoundedVectors rounded = {.count = count};
    rounded.values = pd_take(arena, (int64_t)count * padded(m), sizeof *rounded.values);
    rounded.each = pd_take(arena, count, sizeof *rounded.each);
    for (int64_t v = 0; v < count && !arena->code; v++)
        rounded.each[v] = round_vector(m, vectors + v * m, rounded.values + v * padded(m));
    return rounded;
}

void pd_byte_copy_bound(const PdByteCopy *copy, const PdEngine *engine, int64_t first,
                        int64_t count, const PdRoundedVectors *vectors, double *estimate,
                        double *radius, int64_t stride) {
    engine->kernels->byte_dots(copy->rows, copy->values + first * copy->rows, (int)count,
                               vectors->values, vectors->count, estimate, stride);
    const double *step = copy->step + first, *offset = copy->offset + first;
    for (int v = 0; v < vectors->count; v++, estimate += stride, radius += stride) {
        struct PdRoundedVector vector = vectors->each[v];
        for (int64_t j = 0; j < count; j++) {
            bool unknown = step[j] > DBL_MAX;
            estimate[j] =
                unknown ? 0 : estimate[j] * vector.step * step[j] + offset[j] * vector.sum;
            radius[j] = unknown ? INFINITY
                                : step[j] * vector.error_per_step +
                                      fabs(offset[j]) * vector.error_per_offset;
        }
    }
}
