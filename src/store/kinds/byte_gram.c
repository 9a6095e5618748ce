/* Gram matrices of bytes and genotypes, where the weights are small multiples of one unit, as with
 * no weights or in a fold. The sums are then of integers, and exact in 16 bits or in float32.
 * Shifts and scales are applied to them afterwards. */
#include <float.h>
#include <math.h>

#include "store/kinds/missing_calls.h"

/* A float32 panel's sum of products of at most 128 * 128 * this stays within 2^24. */
enum { MOST_SINGLE_COUNT = 2 };
/* Wider columns would overflow 16 bits so soon that float32 is quicker. */
enum { WIDEST_SMALL_RANGE = 15 };
/* Weights are rounded to as many levels as genotypes leave room for, unless that raises their sum
 * by more than this factor. */
enum { WEIGHT_LEVELS = PD_LARGEST_SMALL / 2 };
static const double most_added_weight = 1.05;

typedef struct {
    uint8_t *counts, *ones; /* per row */
    double *real_counts;
    double *left_terms; /* LEFT_TERMS lists, with room for the left columns in each */
    PdColumn *left, right[PD_MOST_RIGHT + 1]; /* shifted by integers, and not scaled */
    double unit, total;                       /* of the counts */
    int most;
    PdMissingCalls *missing; /* for genotypes; else NULL */
} Integers;

enum { LEFT_MOVE, LEFT_REST, LEFT_SUM, LEFT_SCALE, LEFT_TERMS };

static void allocate(PdCross *cross, PdArena *arena) {
    int m = cross->engine->m;
    Integers room = {.counts = pd_allocate(arena, m, 1),
                     .ones = pd_allocate(arena, m, 1),
                     .real_counts = pd_allocate_reals(arena, m),
                     .left_terms = pd_allocate_reals(arena, LEFT_TERMS * cross->capacity),
                     .left = pd_allocate(arena, cross->capacity, sizeof(PdColumn))};
    bool packed = cross->engine->kind == &pd_genotype_kind;
    if (packed) room.missing = pd_missing_calls_allocate(arena, cross->engine);
    if (room.ones) memset(room.ones, packed ? pd_byte_of_code(PD_ONE_COPY) : 1, (size_t)m);
    cross->of_kind = pd_duplicate(arena, &room, 1, sizeof room);
}

static bool suits(const PdEngine *engine, const PdColumn *column) {
    return column->stored.kind == engine->kind;
}

static bool count_in_units(Integers *self, int m, const double *weight, double unit) {
    self->unit = unit, self->total = self->most = 0;
    double per_unit = 1 / unit;
    for (int i = 0; i < m; i++) {
        double units = weight[i] * per_unit;
        if (!(units < PD_LARGEST_SMALL + 0.5)) return false;
        int count = (int)(units + 0.5);
        if (fabs(units - count) > 16 * DBL_EPSILON * count) return false;
        self->counts[i] = (uint8_t)count, self->real_counts[i] = count;
        self->total += count;
        self->most = (int)pd_max(self->most, count);
    }
    return true;
}

static bool count_weights(Integers *self, int m, const double *weight) {
    double least = 1;
    for (int i = 0; i < m; i++) least = weight[i] > 0 && weight[i] < least ? weight[i] : least;
    return count_in_units(self, m, weight, least) ||
           count_in_units(self, m, weight, 1.0 / WEIGHT_LEVELS);
}

typedef struct {
    int lowest, highest;
    double sum; /* with the counts */
} Summary;

static Summary summarise(const PdColumn *column, const Integers *self) {
    enum { SAFE_ROWS = INT32_MAX / (UINT8_MAX * PD_LARGEST_SMALL) };
    const uint8_t *values = column->stored.values,
                  offset = column->stored.type == PARDAL_INT8 ? 128 : 0;
    uint8_t low = UINT8_MAX, high = 0;
    double total = -offset * self->total;
    for (int64_t first = 0, m = column->stored.count; first < m; first += SAFE_ROWS) {
        int32_t sum = 0;
        for (int64_t i = first, end = pd_min(m, first + SAFE_ROWS); i < end; i++) {
            uint8_t x = values[i] ^ offset;
            low = x < low ? x : low;
            high = x > high ? x : high;
            sum += (int16_t)x * (int16_t)self->counts[i];
        }
        total += sum;
    }
    return (Summary){low - offset, high - offset, total};
}

/* The integer that is nearest to a shift, among those that keep all sums exact. */
static double whole_part(double shift) {
    return fabs(shift) < UINT8_MAX + 1 ? (int)(shift + copysign(0.5, shift)) : 0;
}

/* The sums are first moved, exactly, to the shifts' whole parts. What then remains of a shift is
 * too small to cancel digits. */
static void shift_and_scale(const PdCross *cross, Integers *self, const Summary *right,
                            double left_offset) {
    int64_t count = cross->left.count;
    const double *stored_sum = cross->products + cross->right.count * cross->stride,
                 total = self->total;
    double *left_move = self->left_terms + LEFT_MOVE * count,
           *left_rest = self->left_terms + LEFT_REST * count,
           *left_sum = self->left_terms + LEFT_SUM * count,
           *left_scale = self->left_terms + LEFT_SCALE * count;
    for (int64_t k = 0; k < count; k++) {
        double whole = whole_part(cross->left.at[k].shift);
        left_move[k] = whole - left_offset, left_rest[k] = cross->left.at[k].shift - whole;
        left_sum[k] = stored_sum[k] - left_move[k] * total, left_scale[k] = cross->left.at[k].scale;
    }
#pragma omp parallel for schedule(static)                                                          \
    num_threads(pd_threads_for(cross->engine, (double)(count * cross->right.count)))
    for (int64_t v = 0; v < cross->right.count; v++) {
        const PdColumn *b = cross->right.at + v;
        double whole = whole_part(b->shift), move = whole - self->right[v].shift,
               rest = b->shift - whole, right_sum = right[v].sum - whole * total,
               centred_sum = right_sum - rest * total, scale = b->scale * self->unit,
               *products = cross->products + v * cross->stride;
#pragma omp simd
        for (int64_t k = 0; k < count; k++) {
            double moved = products[k] - move * stored_sum[k] - left_move[k] * right_sum;
            products[k] =
                (moved - rest * left_sum[k] - left_rest[k] * centred_sum) * left_scale[k] * scale;
        }
    }
}

/* A column of ones gives the left columns' sums, and stands in for those of another kind. */
static void list_as_stored(const PdCross *cross, Integers *self, pardal_type type) {
    const PdEngine *engine = cross->engine;
    PdColumn ones = {0, 1, {engine->kind, self->ones, NULL, engine->m, (uint8_t)type, 0, 0}};
    for (int64_t v = 0; v < cross->right.count; v++)
        self->right[v] =
            suits(engine, cross->right.at + v) ? (PdColumn){0, 1, cross->right.at[v].stored} : ones;
    self->right[cross->right.count] = ones;
    for (int64_t k = 0; k < cross->left.count; k++)
        self->left[k] =
            suits(engine, cross->left.at + k) ? (PdColumn){0, 1, cross->left.at[k].stored} : ones;
}

static PdCross of_listed(const PdCross *cross, Integers *self) {
    PdCross listed = *cross;
    listed.left.at = self->left, listed.right.at = self->right;
    listed.weight = self->real_counts;
    return listed;
}

/* As bytes of `type` if that is not float32. */
static void sum_integers(const PdCross *cross, Integers *self, pardal_type type, int range) {
    PdCross with_ones = of_listed(cross, self);
    with_ones.right.count++;
    pd_cross_by_panels(&with_ones, type, type == PARDAL_FLOAT32 ? NULL : self->counts,
                       range * self->most);
}

static bool are_small(const PdEngine *engine, const Integers *self, int range) {
    return engine->kernels->copy_bytes && range <= WIDEST_SMALL_RANGE &&
           range * self->most <= PD_LARGEST_SMALL;
}

static bool multiply_bytes(const PdCross *cross, Integers *self) {
    pardal_type type = cross->engine->kind == &pd_int8_kind ? PARDAL_INT8 : PARDAL_UINT8;
    list_as_stored(cross, self, type);
    Summary right[PD_MOST_RIGHT];
    int range = 1;
    for (int64_t v = 0; v < cross->right.count; v++) {
        right[v] = summarise(self->right + v, self);
        range = (int)pd_max(range, right[v].highest - right[v].lowest);
    }
    bool small = are_small(cross->engine, self, range);
    if (!small && self->most > MOST_SINGLE_COUNT) return false;
    double offset = small || type == PARDAL_INT8 ? 0 : 128;
    for (int64_t v = 0; v < cross->right.count; v++)
        self->right[v].shift = small ? right[v].lowest : offset;
    for (int64_t k = 0; k < cross->left.count; k++) self->left[k].shift = offset;
    sum_integers(cross, self, small ? type : PARDAL_FLOAT32, range);
    shift_and_scale(cross, self, right, offset);
    return true;
}

static bool multiply_genotypes(const PdCross *cross, Integers *self) {
    enum { RANGE = 2 };
    const PdEngine *engine = cross->engine;
    PdCross listed = of_listed(cross, self);
    list_as_stored(cross, self, PARDAL_GENOTYPES);
    if (!pd_missing_calls_list(self->missing, &listed.right, self->counts)) return false;
    double sums[PD_MOST_RIGHT];
    Summary right[PD_MOST_RIGHT];
    engine->kernels->calls.dots(engine->m, self->right, (int)cross->right.count, self->real_counts,
                                1, sums, 0);
    for (int64_t v = 0; v < cross->right.count; v++) {
        right[v] = (Summary){0, RANGE, sums[v]};
        self->right[v].stored.fill = 0;
    }
    for (int64_t k = 0; k < cross->left.count; k++) self->left[k].stored.fill = 0;
    sum_integers(cross, self, are_small(engine, self, RANGE) ? PARDAL_UINT8 : PARDAL_FLOAT32,
                 RANGE);
    list_as_stored(cross, self, PARDAL_GENOTYPES); /* with their fills again */
    pd_missing_calls_add(self->missing, &listed, self->counts,
                         cross->products + cross->right.count * cross->stride);
    shift_and_scale(cross, self, right, 0);
    return true;
}

static bool multiply(PdCross *cross) {
    Integers *self = cross->of_kind;
    return count_weights(self, cross->engine->m, cross->weight) &&
           (self->missing ? multiply_genotypes : multiply_bytes)(cross, self);
}

static double rounded_weight(double weight, double unit) {
    return weight > 0 ? unit * pd_fmax(1, (int)(weight / unit + 0.5)) : 0;
}

static void round_row_scale(int m, double *row_scale) {
    double unit = 0, total = 0, rounded_total = 0;
    for (int i = 0; i < m; i++) unit = pd_fmax(unit, row_scale[i] * row_scale[i] / WEIGHT_LEVELS);
    if (!(unit >= DBL_MIN && unit <= DBL_MAX)) return;
    for (int i = 0; i < m; i++) {
        total += row_scale[i] * row_scale[i];
        rounded_total += rounded_weight(row_scale[i] * row_scale[i], unit);
    }
    for (int i = 0; i < m && rounded_total <= most_added_weight * total; i++)
        row_scale[i] = sqrt(rounded_weight(row_scale[i] * row_scale[i], unit));
}

const PdGramMethods pd_byte_gram = {allocate, suits, multiply, round_row_scale};
