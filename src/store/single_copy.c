#include "store/single_copy.h"

#include <math.h>
#include <omp.h>

#include "base/comm.h"
#include "base/vector.h"
#include "store/kinds/kind.h"

/* A larger copy is far out of the caches, and gains too little for its memory. */
static const double most_bytes = 256e6;
/* Less work than this many entries is not worth a second thread. */
enum { THREADED_ENTRIES = 32768 };

bool pd_single_copy_suits(const PdEngine *engine) {
    return engine->kind->columns == &pd_dense_columns;
}

/* The pool takes memory only as it fills, so its room can be generous. */
static bool reserve(PdSingleCopy *copy, const PdNormalMatrix *matrix) {
    const PdEngine *engine = matrix->columns->engine;
    if (copy->pool && matrix->columns->count <= copy->room && matrix->key_count <= copy->slot_count)
        return true;
    PdArena *arena = &copy->arena;
    pd_arena_free(arena);
    *copy =
        (PdSingleCopy){.rows = (engine->m + PD_SINGLE_ROWS - 1) / PD_SINGLE_ROWS * PD_SINGLE_ROWS};
    copy->slot_count = 4 * matrix->key_count + 1024;
    copy->room = (int64_t)fmin((double)copy->slot_count,
                               fmin(matrix->spare_bytes, most_bytes) / (4.0 * copy->rows));
    if (matrix->columns->count > copy->room) return false;
    copy->vector = pd_take(arena, copy->rows, sizeof(float));
    copy->sums = pd_take(arena, (int64_t)engine->threads * copy->rows, sizeof(float));
    copy->weight = pd_take(arena, copy->room, sizeof(float));
    copy->listed = pd_take(arena, copy->room, sizeof(float *));
    copy->source = pd_take_integers(arena, copy->room);
    copy->slot = pd_take_integers(arena, copy->slot_count);
    copy->pool = pd_take(arena, copy->room * copy->rows, sizeof(float));
    return copy->pool != NULL;
}

/* Starts afresh if what it holds is out of date, or is mostly columns that have left. */
static void forget_if_stale(PdSingleCopy *copy, const PdNormalMatrix *matrix) {
    int64_t count = matrix->columns->count, missing = 0;
    for (int64_t k = 0; k < count; k++)
        missing += matrix->key[k] < 0 || !copy->slot[matrix->key[k]];
    if (copy->keys_version != matrix->keys_version || copy->rows_version != matrix->rows_version ||
        copy->used + missing > pd_min(copy->room, 2 * count + 64)) {
        memset(copy->slot, 0, (size_t)matrix->key_count * sizeof *copy->slot);
        copy->used = 0;
    }
    copy->keys_version = matrix->keys_version;
    copy->rows_version = matrix->rows_version;
}

bool pd_single_copy_update(PdSingleCopy *copy, const PdNormalMatrix *matrix) {
    const PdEngine *engine = matrix->columns->engine;
    if (!pd_single_copy_suits(engine) || !reserve(copy, matrix)) return false;
    forget_if_stale(copy, matrix);
    copy->count = matrix->columns->count;
    int64_t first_new = copy->used;
    for (int64_t k = 0; k < copy->count; k++) {
        copy->weight[k] = (float)matrix->weight[k];
        if (matrix->key[k] < 0) continue;
        int64_t *slot = &copy->slot[matrix->key[k]];
        if (!*slot) copy->source[copy->used] = k, *slot = ++copy->used;
        copy->listed[k] = copy->pool + (*slot - 1) * copy->rows;
    }
    int64_t end = copy->used;
    for (int64_t k = 0; k < copy->count; k++)
        if (matrix->key[k] < 0)
            copy->source[end] = k, copy->listed[k] = copy->pool + end++ * copy->rows;
#pragma omp parallel for schedule(static) if ((end - first_new) * engine->m > THREADED_ENTRIES)
    for (int64_t place = first_new; place < end; place++)
        engine->kernels->narrow((PdRows){0, engine->m, engine->m},
                                matrix->columns->at + copy->source[place], matrix->row_scale,
                                copy->pool + place * copy->rows);
    return true;
}

void pd_single_copy_normal(const PdSingleCopy *copy, PdEngine *engine, const double *p, double *y) {
    int m = engine->m, team = 1;
    /* A power of two brings p into float32's range and changes no digit. */
    int exponent = 0;
    frexp(sqrt(pd_dot(m, p, p)), &exponent);
    double down = ldexp(1, -exponent), up = ldexp(1, exponent);
    for (int i = 0; i < m; i++) copy->vector[i] = (float)(p[i] * down);
#pragma omp parallel if (engine->threads > 1 && copy->count * m > 2 * (int64_t)THREADED_ENTRIES)
    {
        int thread = omp_get_thread_num(), threads = omp_get_num_threads();
        int64_t first = pd_part_start(copy->count, thread, threads),
                end = pd_part_start(copy->count, thread + 1, threads);
        float *sums =
            memset(copy->sums + (int64_t)thread * copy->rows, 0, (size_t)copy->rows * sizeof *sums);
        engine->kernels->normal_singles(copy->rows, copy->listed + first, copy->weight + first,
                                        end - first, copy->vector, sums);
        if (thread == 0) team = threads;
    }
    pd_zero(m, y);
    for (int64_t thread = 0; thread < team; thread++)
        for (int i = 0; i < m; i++) y[i] += up * copy->sums[thread * copy->rows + i];
    engine->flops += 4.0 * m * (double)copy->count;
}
