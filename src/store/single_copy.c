#include "store/single_copy.h"

#include <float.h>
#include <math.h>
#include <omp.h>

#include "base/comm.h"
#include "base/memory_limit.h"
#include "base/vector.h"
#include "store/kinds/complex_merging.h"
#include "store/kinds/kind.h"

/* A larger copy is far out of the caches, and gains too little for its memory. */
static const double most_bytes = 256e6;
/* Coarser than this, rounding costs more steps than the bytes save. */
static const double coarsest_accuracy = 0.25;
/* A shift that is applied after the product magnifies float32's rounding, as eta does. */
static const double most_magnification = 1e6;
enum { LARGEST_BYTE = 127 };

typedef struct PdSingleSlot {
    const int8_t *bytes;
    const float *singles;
    double step; /* of the bytes; known once there is either copy */
} Slot;

bool pd_single_copy_suits(const PdEngine *engine) {
    return !engine->kind->columns->skips_zeros;
}

/* All but the pool. */
static double frame_bytes(double rows, double slots, int threads) {
    return rows * (2 * sizeof(double) + 2.0 * (1 + threads) * sizeof(float)) +
           slots * (2 * sizeof(Slot) + PD_COMPLEX_BYTES * sizeof(PdSingleColumn));
}

double pd_single_copy_bytes(PdFormat format, double m, double columns) {
    double entries = pd_format_is_copied(format) ? sizeof(float) * m * columns : 0;
    return format.sparse ? 0 : fmin(most_bytes, entries) + frame_bytes(m, 0, 1);
}

/* The pool takes memory only as it fills, so its room can be generous. But all of that counts
 * against a limit, where arrays that the solver cannot do without must still fit. */
static bool reserve(PdSingleCopy *copy, const PdNormalMatrix *matrix) {
    static const double share_of_room = 0.25;
    PdEngine *engine = matrix->columns->engine;
    int64_t needed = pd_max(matrix->key_count, matrix->columns->count);
    if (copy->pool && needed <= copy->slot_count) return true;
    PdArena *arena = &copy->arena;
    pd_arena_free(arena);
    *copy = (PdSingleCopy){.rows = pd_padded_rows(engine->m), .slot_count = 4 * needed + 1024};
    double wanted = fmin((double)copy->slot_count * sizeof(float) * copy->rows,
                         fmin(matrix->spare_bytes, most_bytes));
    double frame = frame_bytes(copy->rows, (double)copy->slot_count, engine->threads),
           granted = pd_limit_grant(frame + fmax(0, wanted), share_of_room);
    if (granted < frame) return false;
    copy->room = (int64_t)(granted - frame);
    copy->copy_scale = pd_allocate_reals(arena, engine->m);
    copy->vector_scale = pd_allocate_reals(arena, engine->m);
    copy->vector = pd_allocate(arena, copy->rows, sizeof(float));
    copy->own_vector = pd_allocate(arena, copy->rows, sizeof(float));
    copy->sums = pd_allocate(arena, 2 * (int64_t)engine->threads * copy->rows, sizeof(float));
    copy->slots = pd_allocate(arena, copy->slot_count, sizeof(Slot));
    copy->passing = pd_allocate(arena, copy->slot_count, sizeof(Slot));
    copy->merged = pd_merged_columns_allocate(arena, engine, copy->slot_count);
    for (int l = 0; l < PD_SINGLE_LISTS; l++)
        copy->lists[l] = (PdSingleList){
            l == PD_SINGLES || l == PD_COMPLEX_SINGLES ? PARDAL_FLOAT32 : PARDAL_INT8,
            l == PD_OWN_BYTES ? engine->m : copy->rows, 0,
            pd_allocate(arena, l < PD_COMPLEX_BYTES || copy->merged ? copy->slot_count : 0,
                        sizeof(PdSingleColumn))};
    copy->pool = pd_allocate(arena, pd_max(0, copy->room), 1);
    return copy->pool != NULL;
}

static void forget(PdSingleCopy *copy, const PdNormalMatrix *matrix) {
    memset(copy->slots, 0, (size_t)matrix->key_count * sizeof *copy->slots);
    copy->used = 0;
    copy->keys_version = matrix->keys_version;
}

/* The copies stand while no row has come into use, and the scales keep their order of size. */
static void follow_rows(PdSingleCopy *copy, const PdNormalMatrix *matrix) {
    if (copy->level > 0 && copy->rows_version == matrix->rows_version) return;
    int m = matrix->columns->engine->m;
    const double *r = matrix->row_scale;
    double largest = 0;
    bool covered = true;
    for (int i = 0; i < m; i++) {
        largest = pd_fmax(largest, fabs(r[i]));
        covered &= r[i] == 0 || copy->copy_scale[i] > 0;
    }
    if (!covered || !(largest < 1e3 * copy->level && copy->level < 1e3 * largest)) {
        forget(copy, matrix);
        copy->level = largest > 0 ? largest : 1;
        for (int i = 0; i < m; i++) copy->copy_scale[i] = r[i] != 0 ? copy->level : 0;
    }
    for (int i = 0; i < m; i++) copy->vector_scale[i] = r[i] / copy->level;
    copy->vector_norm = sqrt(pd_dot(m, copy->vector_scale, copy->vector_scale));
    copy->rows_version = matrix->rows_version;
}

static double stiffness(const PdNormalMatrix *matrix, int64_t k) {
    return matrix->eta * fabs(matrix->weight[k]);
}

static const PdColumn *words_of(const PdNormalMatrix *matrix, int64_t k) {
    const PdColumn *column =
        matrix->rounded && matrix->key[k] >= 0 ? matrix->rounded + matrix->key[k] : NULL;
    return column && column->stored.type == PD_WORDS ? column : NULL;
}

static bool is_own_copy(const PdSingleCopy *copy, const PdNormalMatrix *matrix, int64_t k) {
    const PdColumn *column = matrix->columns->at + k;
    double shift_norm = fabs(column->shift * column->scale) * copy->level * copy->vector_norm;
    if (column->stored.kind->columns->normal_singles || words_of(matrix, k)) return true;
    return pd_type_size(column->stored.type) == 1 && column->stored.count >= PD_SINGLE_ROWS &&
           stiffness(matrix, k) * shift_norm <= most_magnification;
}

/* A column's rounding error e changes a solution by about sqrt(eta weight) |e| of its size. Each
 * entry of e has a variance of 1/12 of the step's square. */
static bool bears_bytes(const PdSingleCopy *copy, const PdNormalMatrix *matrix, int64_t k,
                        const Slot *slot) {
    double error = slot->step * copy->vector_norm,
           bearable = matrix->accuracy < coarsest_accuracy ? matrix->accuracy : coarsest_accuracy;
    return stiffness(matrix, k) * error * error / 12 <= bearable * bearable;
}

static Slot *slot_of(const PdSingleCopy *copy, const PdNormalMatrix *matrix, int64_t k) {
    return matrix->key[k] < 0 ? copy->passing + k : copy->slots + matrix->key[k];
}

static bool lacks(const PdSingleCopy *copy, const PdNormalMatrix *matrix, int64_t k) {
    const Slot *slot = slot_of(copy, matrix, k);
    return !is_own_copy(copy, matrix, k) &&
           !(bears_bytes(copy, matrix, k, slot) ? slot->bytes : (const void *)slot->singles);
}

static void *take_from_pool(PdSingleCopy *copy, int64_t bytes) {
    int64_t end = 0;
#pragma omp atomic capture
    end = copy->used += bytes;
    return copy->pool + end - bytes;
}

/* `scratch` has zeros after its m entries. */
static void copy_column(PdSingleCopy *copy, const PdNormalMatrix *matrix, int64_t k,
                        float *scratch) {
    const PdEngine *engine = matrix->columns->engine;
    Slot *slot = slot_of(copy, matrix, k);
    pd_narrow(engine->kernels, (PdRowRange){0, engine->m, engine->m}, matrix->columns->at + k,
              copy->copy_scale, scratch);
    float reach = fmaxf(engine->kernels->reach(copy->rows, scratch), 1e-30F);
    slot->step = (double)reach / LARGEST_BYTE;
    if (bears_bytes(copy, matrix, k, slot)) {
        int8_t *bytes = take_from_pool(copy, copy->rows);
        engine->kernels->quantise(copy->rows, scratch, 0, LARGEST_BYTE / reach, bytes,
                                  (char *)scratch, 0);
        slot->bytes = bytes;
    } else {
        int64_t bytes = copy->rows * (int64_t)sizeof(float);
        slot->singles = memcpy(take_from_pool(copy, bytes), scratch, (size_t)bytes);
    }
}

static void copy_columns(PdSingleCopy *copy, const PdNormalMatrix *matrix, bool kept,
                         int64_t lacking) {
#pragma omp parallel num_threads(                                                                  \
    pd_threads_for(matrix->columns->engine, (double)lacking * copy->rows))
    {
        float *scratch = copy->sums + (int64_t)omp_get_thread_num() * copy->rows;
        memset(scratch, 0, (size_t)copy->rows * sizeof *scratch);
#pragma omp for schedule(dynamic, 32)
        for (int64_t k = 0; k < matrix->columns->count; k++)
            if ((matrix->key[k] >= 0) == kept && lacks(copy, matrix, k))
                copy_column(copy, matrix, k, scratch);
    }
}

static void list_columns(PdSingleCopy *copy, const PdNormalMatrix *matrix) {
    for (int l = 0; l < PD_SINGLE_LISTS; l++) copy->lists[l].count = 0;
    for (int64_t k = 0; k < matrix->columns->count; k++) {
        const PdColumn *words = words_of(matrix, k),
                       *column = words ? words : matrix->columns->at + k;
        const Slot *slot = slot_of(copy, matrix, k);
        PdSingleList *list = &copy->lists[PD_SINGLES];
        PdSingleColumn listed = {slot->singles, matrix->weight[k], 0, 0};
        if (is_own_copy(copy, matrix, k)) {
            double scale = column->scale * copy->level;
            list = &copy->lists[words                                          ? PD_ROUNDED_WORDS
                                : column->stored.kind->columns->normal_singles ? PD_OWN_CALLS
                                                                               : PD_OWN_BYTES];
            list->type = column->stored.type;
            listed = (PdSingleColumn){column->stored.values, listed.weight * scale * scale,
                                      column->shift, column->stored.fill};
        } else if (bears_bytes(copy, matrix, k, slot)) {
            list = &copy->lists[PD_ROUNDED_BYTES];
            listed = (PdSingleColumn){slot->bytes, listed.weight * slot->step * slot->step, 0, 0};
        }
        if (pd_is_complex_column(column)) {
            list += PD_COMPLEX_SINGLES - PD_SINGLES;
            listed.shift = copy->merged->diagonal[k], listed.fill = copy->merged->beside[k];
        }
        list->at[list->count++] = listed;
    }
}

bool pd_single_copy_update(PdSingleCopy *copy, const PdNormalMatrix *matrix) {
    if (!pd_single_copy_suits(matrix->columns->engine) || !reserve(copy, matrix)) return false;
    PdNormalMatrix merged = *matrix;
    if (copy->merged) {
        pd_merge_columns(copy->merged, matrix->columns, matrix->weight, matrix->key);
        merged.columns = &copy->merged->columns;
        merged.weight = copy->merged->weight, merged.key = copy->merged->key;
        matrix = &merged;
    }
    follow_rows(copy, matrix);
    if (copy->keys_version != matrix->keys_version) forget(copy, matrix);
    int64_t count = matrix->columns->count, copied = 0, lacking = 0, passing = 0,
            bytes = copy->rows * (int64_t)sizeof(float);
    for (int64_t k = 0; k < count; k++) {
        if (matrix->key[k] < 0) copy->passing[k] = (Slot){0}, passing++;
        copied += !is_own_copy(copy, matrix, k);
        lacking += lacks(copy, matrix, k);
    }
    if (copied * bytes > copy->room) return false;
    /* It starts afresh if it is full, or holds mostly columns that have left. */
    if (copy->used + lacking * bytes > pd_min(copy->room, (2 * copied + 64) * bytes))
        forget(copy, matrix), lacking = copied;
    if (lacking > 0) copy_columns(copy, matrix, true, lacking - passing);
    int64_t kept = copy->used;
    if (passing > 0) copy_columns(copy, matrix, false, passing);
    copy->used = kept;
    list_columns(copy, matrix);
    return true;
}

/* Where row i stands in the vectors of a list with so many rows. */
static int64_t place_of_row(int rows, int i) {
    int last = (rows - 1) / PD_SINGLE_ROWS * PD_SINGLE_ROWS;
    return i < last ? i : i + last + PD_SINGLE_ROWS - rows;
}

/* One thread's share. A's own bytes are summed apart, since their last rows stand elsewhere.
 * Returns what is still to be added to every row. */
static double multiply_share(const PdSingleCopy *copy, const PdEngine *engine, double p_sum,
                             int thread, int threads) {
    float *sums = copy->sums + 2 * (int64_t)thread * copy->rows, *own_sums = sums + copy->rows;
    memset(sums, 0, 2 * (size_t)copy->rows * sizeof *sums);
    double constant = 0;
    for (int l = 0; l < PD_SINGLE_LISTS; l++) {
        const PdSingleList *list = &copy->lists[l];
        int64_t first = pd_part_start(list->count, thread, threads),
                count = pd_part_start(list->count, thread + 1, threads) - first;
        if (l == PD_OWN_CALLS && count > 0)
            engine->kind->columns->normal_singles(engine, list->at + first, count, copy->vector,
                                                  sums);
        else if (l >= PD_COMPLEX_BYTES && count > 0)
            engine->kernels->complex_normal(list->type, list->rows, list->at + first, count,
                                            copy->vector, sums);
        else if (count > 0)
            constant +=
                engine->kernels->normal_singles(list->type, list->rows, list->at + first, count,
                                                l == PD_OWN_BYTES ? copy->own_vector : copy->vector,
                                                p_sum, l == PD_OWN_BYTES ? own_sums : sums);
    }
    return constant;
}

void pd_single_copy_normal(const PdSingleCopy *copy, PdEngine *engine, const double *p, double *y) {
    int m = engine->m, last = (m - 1) / PD_SINGLE_ROWS * PD_SINGLE_ROWS, exponent = 0;
    int64_t count = 0;
    for (int l = 0; l < PD_SINGLE_LISTS; l++)
        count += copy->lists[l].count * (l < PD_COMPLEX_BYTES ? 1 : 2);
    /* A power of two brings p into float32's range and changes no digit. */
    frexp(sqrt(pd_dot(m, p, p)), &exponent);
    double down = ldexp(1, -exponent), up = ldexp(1, exponent), p_sum = 0;
    for (int i = 0; i < m; i++) copy->vector[i] = (float)(p[i] * down * copy->vector_scale[i]);
    if (copy->lists[PD_OWN_BYTES].count > 0) {
        memcpy(copy->own_vector, copy->vector, (size_t)last * sizeof(float));
        memcpy(copy->own_vector + place_of_row(m, last), copy->vector + last,
               (size_t)(m - last) * sizeof(float));
        p_sum = down * pd_dot(m, p, copy->vector_scale);
    }
    int threads = pd_threads_for(engine, 0.5 * (double)count * m);
    pd_zero(m, y);
#pragma omp parallel for schedule(static) num_threads(threads)
    for (int thread = 0; thread < threads; thread++)
        engine->thread_sums[thread] = multiply_share(copy, engine, p_sum, thread, threads);
    for (int64_t thread = 0; thread < threads; thread++) {
        const float *sums = copy->sums + 2 * thread * copy->rows, *own_sums = sums + copy->rows;
        double constant = engine->thread_sums[thread];
        for (int i = 0; i < last; i++) y[i] += constant + own_sums[i] + sums[i];
        for (int i = last; i < m; i++) y[i] += constant + own_sums[place_of_row(m, i)] + sums[i];
    }
    for (int i = 0; i < m; i++) y[i] *= up * copy->vector_scale[i];
    engine->flops += 4.0 * m * (double)count;
}

PdColumn pd_round_column(const double *values, int m, float *room) {
    double largest = DBL_MIN;
    for (int i = 0; i < m; i++) largest = pd_fmax(largest, fabs(values[i]));
    for (int i = 0; i < m; i++) room[i] = (float)(values[i] / largest);
    return (PdColumn){0, largest, {&pd_float32_kind, room, .count = m, .type = PARDAL_FLOAT32}};
}
