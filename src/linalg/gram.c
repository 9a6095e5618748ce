#include "linalg/gram.h"

#include <stdlib.h>

#include "base/error.h"
#include "base/mix.h"
#include "base/vector.h"

enum { MOST_MEMBERS = 1 << 20, TABLE_SPREAD = 4 };

static pardal_code grow_lists(PdGram *gram, PdArena *arena, const PdNewtonSystem *system) {
    if (system->total < gram->room) return PARDAL_OK;
    if (system->total > MOST_MEMBERS)
        return pd_fail(PARDAL_ERROR_MEMORY,
                       "%lld active columns are too many for --newton woodbury; use --newton auto",
                       (long long)system->total);

    int64_t room = 2 * system->total + 64;
    if (!gram->room) {
        gram->counts = pd_allocate(arena, system->comm->size, sizeof(int));
        gram->offsets = pd_allocate(arena, system->comm->size, sizeof(int));
    }
    gram->held = pd_reallocate(arena, gram->held, gram->held_count, room, sizeof(PdMember));
    gram->members = pd_reallocate(arena, gram->members, 0, room, sizeof(PdMember));
    gram->successor = pd_reallocate(arena, gram->successor, 0, room, sizeof(int));
    gram->table = pd_reallocate(arena, gram->table, 0, TABLE_SPREAD * room, sizeof(int));
    gram->own = pd_reallocate(arena, gram->own, 0, room, sizeof(int64_t));
    gram->room = (int)room;
    return pd_agree(system->comm, arena->code);
}

/* Apart from the lists, which `auto` needs for its price alone. */
static pardal_code grow_block(PdGram *gram, const PdNewtonSystem *system) {
    if (gram->count < gram->block_room) return PARDAL_OK;
    /* Each row may take a copy of a column, so few rows get little room to spare. */
    gram->block_room = (int)pd_min(gram->room, 2 * (int64_t)gram->count + 1);
    return pd_agree(system->comm, pd_gram_block_reserve(&gram->block, system->active.engine,
                                                        gram->block_room, system->comm->size));
}

static void gather_members(PdGram *gram, const PdNewtonSystem *system) {
    PdComm *comm = system->comm;
    int bytes = (int)(system->active.count * (int64_t)sizeof(PdMember));
    pd_allgather(comm, bytes, gram->counts);
    pd_comm_count(comm, (size_t)comm->size * sizeof(int));
    for (int r = 1; r < comm->size; r++)
        gram->offsets[r] = gram->offsets[r - 1] + gram->counts[r - 1];
    gram->count = (int)system->total;
    gram->first_local = gram->offsets[comm->rank] / (int)sizeof(PdMember);
    for (int j = 0; j < system->active.count; j++)
        gram->members[gram->first_local + j] = (PdMember){
            system->id[j], system->weight[j], system->magnitude[j], gram->first_local + j, -1};
    pd_allgatherv(comm, 1, NULL, gram->members, gram->counts, gram->offsets);
    pd_comm_count(comm, (size_t)gram->count * sizeof(PdMember));
}

/* The cell of the hash table that holds the member with this id, or else the empty cell for it. */
static int *cell(const PdGram *gram, int64_t id) {
    uint64_t size = (uint64_t)TABLE_SPREAD * (uint64_t)gram->room;
    uint64_t at = ((pd_mix(0, (uint64_t)id) >> 32) * size) >> 32;
    while (gram->table[at] >= 0 && gram->members[gram->table[at]].id != id)
        at = at + 1 < size ? at + 1 : 0;
    return &gram->table[at];
}

pardal_code pd_gram_compare(PdGram *gram, PdArena *arena, const PdNewtonSystem *system) {
    if (gram->compared_version == system->matrix_version) return PARDAL_OK;
    pardal_code code = grow_lists(gram, arena, system);
    if (code) return code;
    gather_members(gram, system);
    if (gram->rows_version != system->rows_version) gram->held_count = 0;
    gram->rows_version = system->rows_version;

    memset(gram->table, -1, (size_t)TABLE_SPREAD * (size_t)gram->room * sizeof(int));
    for (int i = 0; i < gram->count; i++)
        if (gram->members[i].id != PD_RANK_ONE_COLUMN) *cell(gram, gram->members[i].id) = i;
    gram->joining = gram->count;
    for (int p = 0; p < gram->held_count; p++) {
        int i = gram->successor[p] = *cell(gram, gram->held[p].id);
        if (i < 0) continue;
        gram->members[i].slot = gram->held[p].slot;
        gram->joining--;
    }
    gram->compared_version = system->matrix_version;
    return PARDAL_OK;
}

static pardal_code grow_matrix(PdGram *gram, PdArena *arena, PdComm *comm) {
    if (gram->capacity > 0 && gram->count <= gram->capacity) return PARDAL_OK;
    /* An odd number of cache lines keeps a row's entries out of each other's cache sets. */
    int64_t capacity = (gram->count + gram->count / 4 + 16) / 16 * 16 + 8;
    double *matrix = comm->rank == 0 ? pd_allocate_reals(arena, capacity * capacity) : NULL;
    pardal_code code = pd_agree(comm, arena->code);
    if (code) return code;
    for (int64_t j = 0; matrix && j < gram->capacity; j++)
        pd_copy(gram->capacity, gram->matrix + j * gram->capacity, matrix + j * capacity);
    pd_free(arena, gram->matrix);
    gram->matrix = matrix;
    gram->capacity = (int)capacity;
    return PARDAL_OK;
}

static int largest_first(const void *left, const void *right) {
    const PdMember *a = left, *b = right;
    return a->magnitude > b->magnitude ? -1 : a->magnitude < b->magnitude ? 1 : a->index - b->index;
}

void pd_gram_sort_largest_first(PdMember *members, int count) {
    qsort(members, (size_t)count, sizeof *members, largest_first);
}

static void index_members(PdGram *gram) {
    int *taken = memset(gram->table, 0, (size_t)gram->count * sizeof(int)), staying = 0;
    for (int p = 0; p < gram->held_count; p++) {
        if (gram->successor[p] < 0) continue;
        gram->held[staying] = gram->members[gram->successor[p]];
        taken[gram->held[staying].slot < gram->count ? gram->held[staying].slot : gram->count] = 1;
        staying++;
    }
    gram->held_count = staying;
    for (int i = 0; i < gram->count; i++)
        if (gram->members[i].slot < 0) gram->held[gram->held_count++] = gram->members[i];
    pd_gram_sort_largest_first(gram->held + staying, gram->joining);
    for (int p = staying, slot = 0; p < gram->count; p++, slot++) {
        while (taken[slot]) slot++;
        gram->held[p].slot = slot;
    }
}

/* Fills in the products of positions [first, end) with all positions before `end`. */
static void add_rows(PdGram *gram, const PdNewtonSystem *system, int first, int end) {
    int64_t width = end - first, capacity = gram->capacity;
    pd_gram_block_compute(&gram->block, &(PdGramRequest){system->comm, &system->active, gram->own,
                                                         system->row_scale, first, end});
    for (int p = 0; p < end && gram->matrix; p++)
        for (int v = 0; v < width; v++) {
            int64_t row = gram->held[p].slot, column = gram->held[first + v].slot;
            gram->matrix[row * capacity + column] = gram->matrix[column * capacity + row] =
                gram->block.entries[p * width + v];
        }
}

pardal_code pd_gram_update(PdGram *gram, PdArena *arena, const PdNewtonSystem *system) {
    pardal_code code = grow_matrix(gram, arena, system->comm);
    if (!code) code = grow_block(gram, system);
    if (code) return code;
    index_members(gram);
    for (int p = 0; p < gram->count; p++) {
        int64_t j = gram->held[p].index - gram->first_local;
        gram->own[p] = j >= 0 && j < system->active.count ? j : -1;
    }
    int width = gram->block.width;
    for (int first = gram->count - gram->joining; first < gram->count; first += width)
        add_rows(gram, system, first, (int)pd_min(gram->count, first + width));
    gram->compared_version = 0;
    return PARDAL_OK;
}
