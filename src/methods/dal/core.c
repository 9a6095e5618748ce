#include "methods/dal/core.h"

#include <stdlib.h>

#include "base/exchange.h"
#include "base/vector.h"

/* With room for more seats than this, all ranks share the work. */
enum { MOST_SEATS_ALONE = 768 };

typedef struct {
    int64_t id, seat;
} Seated;

pardal_code pd_core_follow(PdCore *core, PdComm *comm, const PdSet *set) {
    const PdSetPart *part = &set->part;
    if (!core->row_scale) {
        core->row_scale = pd_take_reals(&core->arena, part->columns.engine->m);
        core->held = pd_take(&core->arena, comm->size, sizeof(int));
        core->alone = *pd_alone();
        core->team = comm->size > 1 ? &core->alone : comm;
    }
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

static void close_up_gram(PdCore *core) {
    double *to = core->gram;
    for (int p = 0; p < core->count; p++) {
        const double *from = core->rows[p];
        if (core->new_seat[p] < 0) continue;
        core->rows[core->new_seat[p]] = from ? to : NULL;
        if (!from) continue;
        for (int q = 0; q < core->count; q++)
            if (core->new_seat[q] >= 0) to[core->new_seat[q]] = from[q];
        to += core->capacity;
    }
}

void pd_core_keep(PdCore *core) {
    int kept = 0;
    for (int p = 0; p < core->count; p++) {
        core->new_seat[p] = core->values[p] > 0 ? kept++ : -1;
        int to = core->new_seat[p];
        if (to < 0) {
            if (core->own[p] >= 0) core->is_seated[core->own[p]] = false;
            core->held[core->holder[p]]--;
            continue;
        }
        core->id[to] = core->id[p], core->own[to] = core->own[p];
        core->l1[to] = core->l1[p], core->l2[to] = core->l2[p];
        core->holder[to] = core->holder[p], core->diagonal[to] = core->diagonal[p];
    }
    if (kept < core->count) close_up_gram(core);
    core->count = kept;
}

/* The next seat's row goes to the rank with the fewest, so none has more than its room. */
static void deal_row(PdCore *core, int rank, int seat) {
    int holder = 0;
    for (int r = 1; r < core->team->size; r++)
        if (core->held[r] < core->held[holder]) holder = r;
    int64_t place = core->held[holder]++;
    core->holder[seat] = holder;
    core->rows[seat] = holder == rank ? core->gram + place * core->capacity : NULL;
}

static void move_gram(PdCore *core, PdComm *comm) {
    bool spreads = core->team != comm && core->capacity > MOST_SEATS_ALONE;
    if (spreads) core->team = comm, core->held[0] = 0;
    int64_t capacity = core->capacity,
            room = comm->rank < core->team->size ? capacity / core->team->size + 1 : 0;
    double *old = core->gram, *to = core->gram = pd_take_reals(&core->arena, room * capacity);
    for (int p = 0; p < core->count && to; p++) {
        if (spreads) {
            deal_row(core, comm->rank, p);
        } else if (core->rows[p]) {
            core->rows[p] = memcpy(to, core->rows[p], (size_t)core->count * sizeof *to);
            to += capacity;
        }
    }
    pd_give_back(&core->arena, old);
}

static pardal_code grow(PdCore *core, PdComm *comm, PdEngine *engine, int64_t count) {
    if (count <= core->capacity) return PARDAL_OK;
    PdArena *arena = &core->arena;
    /* An odd number of cache lines keeps a row's entries out of each other's cache sets. */
    int64_t capacity = (count + count / 3 + 64) / 16 * 16 + 8;
    core->id = pd_retake(arena, core->id, core->count, capacity, sizeof(int64_t));
    core->own = pd_retake(arena, core->own, core->count, capacity, sizeof(int64_t));
    core->l1 = pd_retake(arena, core->l1, core->count, capacity, sizeof(double));
    core->l2 = pd_retake(arena, core->l2, core->count, capacity, sizeof(double));
    core->diagonal = pd_retake(arena, core->diagonal, core->count, capacity, sizeof(double));
    core->rows = pd_retake(arena, core->rows, core->count, capacity, sizeof(double *));
    core->holder = pd_retake(arena, core->holder, core->count, capacity, sizeof(int));
    core->values = pd_retake(arena, core->values, 0, 2 * capacity + 2, sizeof(double));
    core->new_seat = pd_retake(arena, core->new_seat, 0, capacity, sizeof(int));
    core->capacity = (int)capacity;
    move_gram(core, comm);
    pardal_code code = pd_gram_block_reserve(&core->block, engine, capacity);
    return pd_agree(comm, code ? code : arena->code);
}

pardal_code pd_core_join(PdCore *core, const PdFit *fit, const PdSet *set, const int64_t *columns,
                         int64_t count) {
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
    for (int64_t k = 0; k < joining; k++) deal_row(core, fit->comm->rank, core->count++);
    return PARDAL_OK;
}

pardal_code pd_core_compute(PdCore *core, const PdSet *set, int first, PdStop *stop) {
    if (first == core->count) return PARDAL_OK;
    PdGramRequest request = {stop->comm, &set->part.columns, core->own,  core->row_scale,
                             first,      core->count,        core->rows, stop};
    pardal_code code = first == 0 ? pd_gram_whole(&core->block, &request) : PARDAL_OK;
    if (first > 0) pd_gram_block_compute(&core->block, &request);
    for (int p = first; p < core->count; p++)
        core->diagonal[p] = core->rows[p] ? core->rows[p][p] : 0;
    pd_sum(stop->comm, core->diagonal + first, core->count - first);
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
