/* Bounds on products with genotypes, which are their own screening copy. Theta is rounded to
 * step q + e, and a call to 2 - v / K with v in a byte, which is exact unless it is missing. If
 * those that are missing, marked by M, are then off by d,
 *     a . theta = 2 sum(theta) - step v . q / K + (mean - 2) sum(e) + (a - mean) . e + d step M .
 * q, and the last two terms are bounded. */
#include "store/kinds/genotype_bounds.h"

#include <math.h>

enum { LARGEST_DENOMINATOR = UINT8_MAX / 2 };
/* Every sum is of terms under twice an entry of theta, and there are a few of them. */
static const double sum_errors = 16;

static double kept_bytes(int m) {
    (void)m;
    return sizeof(double);
}

static double read_bytes(int m) {
    return (double)pd_call_bytes(m) + sizeof(PdVariantSummary) + kept_bytes(m);
}

static void allocate(PdScreen *screen) {
    screen->width = pd_allocate_reals(&screen->arena, screen->count);
}

static int nearest(double x) {
    return (int)(x + 0.5);
}

/* Some K brings the fill far closer to a whole number than the largest does. Every smaller one has
 * a multiple among those tried. */
static int best_denominator(double fill) {
    int best = LARGEST_DENOMINATOR;
    double least = INFINITY;
    for (int k = LARGEST_DENOMINATOR; 2 * k > LARGEST_DENOMINATOR && least > 0; k--) {
        double error = fabs(fill * k - nearest(fill * k));
        if (error < least) least = error, best = k;
    }
    return best;
}

void pd_prepare_genotype_bound(PdScreen *screen, int64_t place, const PdColumn *column) {
    if (place < screen->count) screen->width[place] = best_denominator(column->stored.fill);
}

static void arrange(const PdScreen *screen, PdArena *arena, PdRoundedVectors *vectors) {
    int m = screen->a->m;
    int64_t room = pd_room_by_row(m), rows = pd_padded_rows(m);
    int16_t *ordered = pd_allocate(arena, vectors->count * room, sizeof *ordered);
    for (int64_t v = 0; v < vectors->count && !arena->code; v++)
        screen->engine->kernels->calls.order_words(m, vectors->values + v * rows,
                                                   ordered + v * room);
    pd_free(arena, vectors->values);
    vectors->values = ordered, vectors->pitch = room;
}

static void bound(const PdScreen *screen, int64_t first, int64_t count,
                  const PdRoundedVectors *vectors, double *estimate, double *radius,
                  int64_t stride) {
    const PdMatrix *a = screen->a;
    PdWordColumn columns[PD_BOUND_COLUMNS] = {0};
    double unit[PD_BOUND_COLUMNS], centre[PD_BOUND_COLUMNS], spread[PD_BOUND_COLUMNS],
        off[PD_BOUND_COLUMNS];
    for (int64_t j = 0; j < count; j++) {
        int64_t local = pd_run_column((PdRun){screen->order, first, count}, j);
        const PdVariantSummary *variant = a->variants->at + local;
        PdColumn column;
        pd_list_variants(a, (PdRun){NULL, local, 1}, PD_NO_ROW, &column);
        int whole = (int)screen->width[first + j], fill = nearest(column.stored.fill * whole);
        columns[j] = (PdWordColumn){column.stored.values,
                                    pd_word_values(2 * whole - fill, whole, 2 * whole)};
        unit[j] = 1.0 / whole;
        centre[j] = (variant->constant ? 0 : variant->mean) - 2;
        spread[j] = variant->constant ? 0 : variant->spread;
        off[j] = fabs(column.stored.fill - fill * unit[j]) * variant->missing;
    }
    screen->engine->kernels->calls.word_dots(a->m, columns, (int)count, vectors->values,
                                             vectors->count, estimate, stride);
    for (int v = 0; v < vectors->count; v++, estimate += stride, radius += stride) {
        PdRoundedVector vector = vectors->each[v];
        for (int64_t j = 0; j < count; j++) {
            estimate[j] =
                2 * vector.sum - estimate[j] * unit[j] * vector.step + centre[j] * vector.lost_sum;
            radius[j] = spread[j] * vector.largest_lost + off[j] * (INT16_MAX * vector.step) +
                        sum_errors * vector.sum_error;
        }
    }
}

const PdBoundMethods pd_genotype_bounds = {kept_bytes, read_bytes, allocate, bound, arrange, false};
