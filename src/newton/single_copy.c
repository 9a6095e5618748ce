#include "newton/single_copy.h"

#include <math.h>
#include <omp.h>

#include "base/vector.h"

/* The pool takes memory only as it fills, so its room can be generous. */
static bool reserve(PdSingleCopy *copy, const PdNewtonSystem *system) {
    const PdEngine *engine = system->active.engine;
    if (copy->pool && system->active.count <= copy->room &&
        system->candidates->count <= copy->slot_count)
        return true;
    PdArena *arena = &copy->arena;
    pd_arena_free(arena);
    *copy =
        (PdSingleCopy){.rows = (engine->m + PD_SINGLE_ROWS - 1) / PD_SINGLE_ROWS * PD_SINGLE_ROWS};
    copy->slot_count = 4 * system->candidates->count + 1024;
    copy->room = (int64_t)fmin((double)copy->slot_count,
                               fmin(system->spare_bytes, 256e6) / (4.0 * copy->rows));
    if (system->active.count > copy->room) return false;
    copy->vector = pd_take(arena, copy->rows, sizeof(float));
    copy->sums = pd_take(arena, (int64_t)engine->threads * copy->rows, sizeof(float));
    copy->weight = pd_take(arena, copy->room, sizeof(float));
    copy->active = pd_take(arena, copy->room, sizeof(float *));
    copy->source = pd_take_integers(arena, copy->room);
    copy->slot = pd_take_integers(arena, copy->slot_count);
    copy->pool = pd_take(arena, copy->room * copy->rows, sizeof(float));
    return copy->pool != NULL;
}

static float *place_for(PdSingleCopy *copy, int64_t active, int64_t place) {
    copy->source[place] = active;
    return copy->pool + place * copy->rows;
}

bool pd_single_copy_update(PdSingleCopy *copy, const PdNewtonSystem *system) {
    if (!reserve(copy, system)) return false;
    const PdColumns *active = &system->active;
    int64_t missing = active->count;
    for (int64_t j = 0; j < system->candidates->count; j++)
        missing -= system->candidate_weight[j] != 0 && copy->slot[j];
    if (copy->candidates_version != system->candidates_version ||
        copy->rows_version != system->rows_version ||
        copy->used + missing > pd_min(copy->room, 2 * active->count + 64)) {
        memset(copy->slot, 0, (size_t)system->candidates->count * sizeof *copy->slot);
        copy->used = 0;
    }
    copy->candidates_version = system->candidates_version;
    copy->rows_version = system->rows_version;
    copy->count = active->count;
    int64_t first_new = copy->used;
    for (int64_t k = 0, j = 0; k < active->count; k++) {
        copy->weight[k] = (float)system->weight[k];
        if (system->id[k] == PD_ONE_OFF_COLUMN) continue;
        while (system->candidate_weight[j] == 0) j++;
        if (!copy->slot[j]) place_for(copy, k, copy->used), copy->slot[j] = ++copy->used;
        copy->active[k] = copy->pool + (copy->slot[j++] - 1) * copy->rows;
    }
    int64_t end = copy->used;
    for (int64_t k = 0; k < active->count; k++)
        if (system->id[k] == PD_ONE_OFF_COLUMN) copy->active[k] = place_for(copy, k, end++);
    const PdEngine *engine = active->engine;
#pragma omp parallel for schedule(static) if ((end - first_new) * engine->m > 32768)
    for (int64_t place = first_new; place < end; place++) {
        int64_t k = copy->source[place];
        engine->kernels->narrow(engine->type, engine->m, active->data[k], active->shift[k],
                                active->scale[k], system->row_scale,
                                copy->pool + place * copy->rows);
    }
    return true;
}

void pd_single_copy_normal(const PdSingleCopy *copy, PdEngine *engine, const double *p, double *y) {
    int m = engine->m, team = 1;
    /* A power of two brings p into float32's range and changes no digit. */
    int exponent = 0;
    frexp(sqrt(pd_dot(m, p, p)), &exponent);
    double down = ldexp(1, -exponent), up = ldexp(1, exponent);
    for (int i = 0; i < m; i++) copy->vector[i] = (float)(p[i] * down);
#pragma omp parallel if (engine->threads > 1 && copy->count * m > 65536)
    {
        int thread = omp_get_thread_num(), threads = omp_get_num_threads();
        int64_t first = pd_part_start(copy->count, thread, threads),
                end = pd_part_start(copy->count, thread + 1, threads);
        float *sums =
            memset(copy->sums + (int64_t)thread * copy->rows, 0, (size_t)copy->rows * sizeof *sums);
        engine->kernels->normal_singles(copy->rows, copy->active + first, copy->weight + first,
                                        end - first, copy->vector, sums);
        if (thread == 0) team = threads;
    }
    pd_zero(m, y);
    for (int64_t thread = 0; thread < team; thread++)
        for (int i = 0; i < m; i++) y[i] += up * copy->sums[thread * copy->rows + i];
    engine->flops += 4.0 * m * (double)copy->count;
}
