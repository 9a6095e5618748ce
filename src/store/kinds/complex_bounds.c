/* The byte copy of a dense real form. The two handles of a column stand in neighbouring places, the
 * first of them even, and share one copy: each stored number is step (q + e), |e| <= 1/2. */
#include <float.h>
#include <math.h>

#include "store/kinds/complex.h"

enum { LARGEST_BYTE = 127 };
/* As for real columns, in floats.c. */
static const double least_reach = 1e-30, greatest_reach = 1e30, error_in_steps = 0.501;

static double complex_bytes(int m) {
    return pd_padded_rows(m) / 2.0 + sizeof(double);
}

static double halved_bytes(int m) {
    return complex_bytes(m / 2);
}

static int numbers_of(const PdScreen *screen) {
    return (int)pd_stored_numbers(pd_matrix_traits(screen->a), screen->a->m);
}

static void allocate(PdScreen *screen) {
    screen->place_bytes = pd_padded_rows(numbers_of(screen)) / 2;
    screen->bytes = pd_allocate(&screen->arena, screen->count + 1, (size_t)screen->place_bytes);
    screen->width = pd_allocate_reals(&screen->arena, screen->count);
}

PdColumnCheck pd_real_form_first_pass(PdScreen *screen, int64_t place, const PdColumn *column,
                                      float *scratch) {
    if (pd_is_times_i(column)) return (PdColumnCheck){0};
    const PdMatrix *a = screen->a;
    const PdKernels *kernels = screen->engine->kernels;
    pardal_type type = pd_matrix_traits(a)->number_type;
    PdColumn later;
    pd_list_real_form(a, (PdRun){screen->order, pd_min(place + 2 * screen->lead, a->local - 1), 1},
                      PD_NO_ROW, &later);
    const char *ahead = later.stored.values;
    bool copies = place < screen->count;
    int count = numbers_of(screen), ahead_bytes = (int)pd_type_size(type) / (copies ? 2 : 1);
    PdScan scan = kernels->scan(type, count, column->stored.values, scratch, ahead, ahead_bytes);
    double origin = pd_entry(type, column->stored.values, 0),
           reach = fmax(fabs(origin + scan.lowest), fabs(origin + scan.highest));
    bool is_sound = isfinite(scan.highest - scan.lowest) && fabs(origin) <= FLT_MAX,
         is_in_range = is_sound && reach > least_reach && reach < greatest_reach;
    if (copies)
        screen->width[place] = is_in_range                        ? reach / LARGEST_BYTE
                               : is_sound && reach <= least_reach ? 4 * least_reach
                                                                  : INFINITY;
    if (copies && is_in_range)
        kernels->quantise(pd_padded_rows(count), scratch, (float)-origin,
                          (float)(LARGEST_BYTE / reach),
                          screen->bytes + place * screen->place_bytes,
                          ahead + (int64_t)count * ahead_bytes, ahead_bytes);
    return (PdColumnCheck){scan.checksum, !is_sound};
}

/* Each vector becomes the two whose products with the stored numbers are its own with a and i a. */
static void arrange(const PdScreen *screen, PdArena *arena, PdRoundedVectors *vectors) {
    int64_t m = screen->a->m, rows = pd_padded_rows(numbers_of(screen));
    bool is_complex = pd_matrix_traits(screen->a)->is_complex;
    int16_t *arranged = pd_allocate(arena, 2 * rows * vectors->count, sizeof *arranged);
    for (int64_t v = 0; v < vectors->count && !arena->code; v++) {
        const int16_t *x = vectors->values + v * pd_padded_rows((int)m);
        int16_t *first = arranged + 2 * v * rows, *second = first + rows;
        for (int64_t i = 0; i < m && is_complex; i++)
            first[i] = x[i], second[i] = (int16_t)(i % 2 ? -x[i - 1] : x[i + 1]);
        for (int64_t i = 0; i < m / 2 && !is_complex; i++)
            first[i] = x[2 * i], second[i] = x[2 * i + 1];
    }
    pd_free(arena, vectors->values);
    vectors->values = arranged, vectors->pitch = 2 * rows;
}

static void bound(const PdScreen *screen, int64_t first, int64_t count,
                  const PdRoundedVectors *vectors, double *estimate, double *radius,
                  int64_t stride) {
    enum { MOST_STORED = PD_BOUND_COLUMNS / 2 + 1, MOST_VECTORS = 16 };
    int64_t rows = 2 * screen->place_bytes, first_stored = first / 2,
            stored = (first + count + 1) / 2 - first_stored;
    const void *columns[MOST_STORED];
    double sums[2 * MOST_VECTORS * MOST_STORED];
    for (int64_t k = 0; k < stored; k++) columns[k] = screen->bytes + (first_stored + k) * rows;
    for (int64_t v = 0; v < vectors->count; v++, estimate += stride, radius += stride) {
        if (v % MOST_VECTORS == 0)
            screen->engine->kernels->byte_dots(
                PARDAL_INT8, (int)rows, columns, (int)stored, vectors->values + 2 * v * rows, rows,
                2 * (int)pd_min(MOST_VECTORS, vectors->count - v), sums, stored);
        PdRoundedVector vector = vectors->each[v];
        double error_per_step = error_in_steps * vector.length + LARGEST_BYTE * vector.lost;
        for (int64_t j = 0, place = first; j < count; j++, place++) {
            double step = screen->width[place - place % 2],
                   sum = sums[(2 * (v % MOST_VECTORS) + place % 2) * stored + place / 2 -
                              first_stored];
            estimate[j] = step > DBL_MAX ? 0 : sum * vector.step * step;
            radius[j] = step > DBL_MAX ? INFINITY : step * error_per_step;
        }
    }
}

const PdBoundMethods pd_complex_byte_copy = {complex_bytes, complex_bytes, allocate,
                                             bound,         arrange,       true};
const PdBoundMethods pd_halved_byte_copy = {halved_bytes, halved_bytes, allocate,
                                            bound,        arrange,      true};
