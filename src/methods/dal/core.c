#include "methods/dal/core.h"

#include <stdlib.h>

#include "base/exchange.h"
#include "base/vector.h"

typedef struct {
    int64_t id, seat;
} Seated;

pardal_code pd_core_follow(PdCore *core, PdComm *comm, const PdSet *set) {
    const PdSetPart *part = &set->part;
    if (!core->row_scale) core->row_scale = pd_take_reals(&core->arena, part->columns.engine->m);
    pd_give_back(&core->arena, core->is_seated);
    core->is_seated = pd_take(&core->arena, part->columns.count, sizeof(bool));
    Seated *by_id = pd_take(&core->arena, core->count, sizeof *by_id);
    pardal_code code = pd_agree(comm, core->arena.code);
    if (code) return code;
    for (int p = 0; p < core->count; p++) by_id[p] = (Seated){core->id[p], p}, core->own[p] = -1;
    qsort(by_id, (size_t)core->count, sizeof *by_id, pd_compare_integers);
    for (int64_t j = 0; j < part->columns.count; j++) {
        const Seated *found =
            bsearch(&part->id[j], by_id, (size_t)core->count, sizeof *by_id, pd_compare_integers);
        if (found) core->own[found->seat] = j, core->is_seated[j] = true;
    }
    pd_give_back(&core->arena, by_id);
    core->set_version = set->version;
    return PARDAL_OK;
}

void pd_core_keep(PdCore *core) {
    int kept = 0;
    for (int p = 0; p < core->count; p++) {
        core->new_seat[p] = core->values[p] > 0 ? kept++ : -1;
        int to = core->new_seat[p];
        if (to < 0 && core->own[p] >= 0) core->is_seated[core->own[p]] = false;
        if (to < 0) continue;
        core->id[to] = core->id[p], core->own[to] = core->own[p];
        core->l1[to] = core->l1[p], core->l2[to] = core->l2[p];
    }
    for (int64_t p = 0; p < core->count && core->gram && kept < core->count; p++) {
        if (core->new_seat[p] < 0) continue;
        const double *from = core->gram + p * core->capacity;
        double *to = core->gram + (int64_t)core->new_seat[p] * core->capacity;
        for (int q = 0; q < core->count; q++)
            if (core->new_seat[q] >= 0) to[core->new_seat[q]] = from[q];
    }
    core->count = kept;
}

static pardal_code grow(PdCore *core, PdComm *comm, PdEngine *engine, int64_t count) {
    if (count <= core->capacity) return PARDAL_OK;
    PdArena *arena = &core->arena;
    /* An odd number of cache lines keeps a row's entries out of each other's cache sets. */
    int64_t capacity = (count + count / 2 + 64) / 16 * 16 + 8;
    core->id = pd_retake(arena, core->id, core->count, capacity, sizeof(int64_t));
    core->own = pd_retake(arena, core->own, core->count, capacity, sizeof(int64_t));
    core->l1 = pd_retake(arena, core->l1, core->count, capacity, sizeof(double));
    core->l2 = pd_retake(arena, core->l2, core->count, capacity, sizeof(double));
    core->values = pd_retake(arena, core->values, 0, 3 * capacity + 3, sizeof(double));
    core->new_seat = pd_retake(arena, core->new_seat, 0, capacity, sizeof(int));
    double *gram = comm->rank == 0 ? pd_take_reals(arena, capacity * capacity) : NULL;
    for (int64_t p = 0; p < core->count && gram; p++)
        pd_copy(core->count, core->gram + p * core->capacity, gram + p * capacity);
    pd_give_back(arena, core->gram);
    core->gram = gram;
    core->capacity = (int)capacity;
    pardal_code code = pd_gram_block_reserve(&core->block, engine, capacity);
    return pd_agree(comm, code ? code : arena->code);
}

static void add_rows(PdCore *core, PdComm *comm, const PdSet *set, int first, int end) {
    int64_t width = end - first, capacity = core->capacity;
    pd_gram_block_compute(&core->block, comm, &set->part.columns, core->own, core->row_scale, first,
                          end);
    for (int64_t p = 0; p < end && core->gram; p++)
        for (int64_t v = 0; v < width; v++)
            core->gram[p * capacity + first + v] = core->gram[(first + v) * capacity + p] =
                core->block.entries[p * width + v];
}

pardal_code pd_core_join(PdCore *core, const PdFit *fit, const PdSet *set, const int64_t *columns,
                         int64_t count, bool with_rows) {
    const PdSetPart *part = &set->part;
    int64_t joining = pd_total(fit->comm, count), old = core->count;
    if (joining == 0) return PARDAL_OK;
    int64_t before = pd_total_before(fit->comm, count);
    pardal_code code = grow(core, fit->comm, part->columns.engine, old + joining);
    if (code) return code;
    double *l1 = core->values, *l2 = l1 + joining;
    pd_zero(2 * joining, l1);
    for (int64_t k = 0; k < joining; k++) core->id[old + k] = 0, core->own[old + k] = -1;
    for (int64_t k = before; k < before + count; k++) {
        int64_t j = core->own[old + k] = columns[k - before];
        bool is_free =
            j >= part->blocks.count || (part->l1[j] == 0 && !fit->model->penalty->one_sided);
        core->id[old + k] = part->id[j];
        core->is_seated[j] = true;
        l1[k] = is_free ? -1 : part->l1[j];
        l2[k] = is_free ? 0 : part->l2[j];
    }
    pd_sum_integers(fit->comm, core->id + old, (int)joining);
    pd_sum(fit->comm, l1, 2 * joining);
    pd_copy(joining, l1, core->l1 + old);
    pd_copy(joining, l2, core->l2 + old);
    core->count += (int)joining;
    int blocks = with_rows ? (int)((joining - 1) / core->block.width + 1) : 0;
    for (int b = 0; b < blocks; b++)
        add_rows(core, fit->comm, set, (int)(old + pd_part_start(joining, b, blocks)),
                 (int)(old + pd_part_start(joining, b + 1, blocks)));
    return PARDAL_OK;
}

pardal_code pd_core_compute(PdCore *core, PdComm *comm, const PdSet *set) {
    enum { TILE = 32 };
    if (core->count == 0) return PARDAL_OK;
    int64_t capacity = core->capacity;
    pardal_code code = pd_gram_whole(&core->block, comm, &set->part.columns, core->own,
                                     core->row_scale, core->count, false, core->gram, capacity);
    for (int64_t first = 0; first < core->count && core->gram && !code; first += TILE)
        for (int64_t q = 0; q < pd_min(first + TILE, core->count); q++)
            for (int64_t p = pd_max(first, q + 1); p < pd_min(first + TILE, core->count); p++)
                core->gram[q * capacity + p] = core->gram[p * capacity + q];
    return code;
}

void pd_core_collect(const PdCore *core, const double *by_column, double *by_seat) {
    for (int p = 0; p < core->count; p++)
        by_seat[p] = core->own[p] >= 0 ? by_column[core->own[p]] : 0;
}

void pd_core_hand_out(const PdCore *core, const double *by_seat, double *by_column) {
    for (int p = 0; p < core->count; p++)
        if (core->own[p] >= 0) by_column[core->own[p]] = by_seat[p];
}

void pd_core_free(PdCore *core) {
    pd_arena_free(&core->block.arena);
    pd_arena_free(&core->arena);
    *core = (PdCore){0};
}
