#include "solvers/active_set/candidates.h"

#include "base/keys.h"
#include "base/vector.h"

/* Spreading doubles a factor's arithmetic, and its messages cost as much as a factor of this
 * order does on one rank. */
bool pd_spreads_candidates(int64_t capacity, int ranks, int fits) {
    enum { ORDER = 768 };

    bool has_small_teams = fits > 1 && ranks < 4 * fits;
    return ranks >= 2 * fits && capacity > (has_small_teams ? 2 * ORDER : ORDER);
}

/* An odd number of cache lines keeps a row's entries out of each other's cache sets. */
int64_t pd_candidates_capacity(int64_t count) {
    return (count + count / 3 + 64) / PD_CAPACITY_STEP * PD_CAPACITY_STEP + PD_CAPACITY_STEP / 2;
}

pardal_code pd_candidates_follow(PdCandidates *self, const PdFit *fit, const PdSet *set) {
    const PdSetPart *part = &set->part;
    if (!self->row_scale) {
        self->row_scale = pd_allocate_reals(&self->arena, pd_length(&fit->space));
        self->held = pd_allocate(&self->arena, fit->comm->size, sizeof(int));
    }
    pd_free(&self->arena, self->is_candidate);
    self->is_candidate = pd_allocate(&self->arena, part->columns.count, sizeof(bool));
    int64_t columns = part->columns.count;
    PdKey *by_id = pd_allocate(&self->arena, self->count + columns + pd_max(self->count, columns),
                               sizeof *by_id);
    if (!by_id || self->arena.code) return self->arena.code;
    for (int p = 0; p < self->count; p++) by_id[p] = (PdKey){self->id[p], p}, self->column[p] = -1;
    PdKey *in_set = by_id + self->count;
    for (int64_t j = 0; j < columns; j++) in_set[j] = (PdKey){part->id[j], j};
    pd_sort_keys(by_id, self->count, in_set + columns);
    pd_sort_keys(in_set, columns, in_set + columns);
    for (int64_t k = 0, p = 0; k < columns; k++) {
        while (p < self->count && by_id[p].id < in_set[k].id) p++;
        if (p < self->count && by_id[p].id == in_set[k].id)
            self->column[by_id[p].place] = in_set[k].place,
            self->is_candidate[in_set[k].place] = true;
    }
    pd_free(&self->arena, by_id);
    self->set_version = set->version;
    return PARDAL_OK;
}

static void close_up_gram(PdCandidates *self) {
    double *to = self->gram;
    for (int p = 0; p < self->count; p++) {
        const double *from = self->rows[p];
        if (self->new_index[p] < 0) continue;
        self->rows[self->new_index[p]] = from ? to : NULL;
        if (!from) continue;
        for (int q = 0; q < self->count; q++)
            if (self->new_index[q] >= 0) to[self->new_index[q]] = from[q];
        to += self->capacity;
    }
}

void pd_candidates_keep(PdCandidates *self) {
    int kept = 0;
    for (int p = 0; p < self->count; p++) {
        int to = self->new_index[p] = self->values[p] > 0 ? kept++ : -1;
        if (to < 0) {
            if (self->column[p] >= 0) self->is_candidate[self->column[p]] = false;
            self->held[self->holder[p]]--;
            continue;
        }
        self->id[to] = self->id[p], self->column[to] = self->column[p];
        self->holder[to] = self->holder[p], self->diagonal[to] = self->diagonal[p];
    }
    if (kept < self->count) close_up_gram(self);
    self->known = self->known == self->count ? kept : 0;
    self->count = kept;
}

/* The next row goes to the rank with the fewest, so none has more than its room. */
static void deal_row(PdCandidates *self, const PdComm *comm, int index) {
    int holder = pd_leader_of(self);
    for (int rank = holder; rank < self->team.first + self->team.size; rank++)
        if (self->held[rank] < self->held[holder]) holder = rank;
    int64_t place = self->held[holder]++;
    self->holder[index] = holder;
    self->rows[index] =
        holder == comm->rank && !self->lacks_gram ? self->gram + place * self->capacity : NULL;
}

static void move_gram(PdCandidates *self, const PdComm *comm, int64_t old_capacity) {
    bool spreads = !self->is_spread && self->team.size > 0;
    if (spreads) self->is_spread = true, self->held[self->host] = self->known = 0;
    int64_t capacity = self->capacity;
    self->room = self->team.comm ? self->capacity / self->team.size + 1
                 : !self->is_spread && comm->rank == self->host ? self->capacity
                                                                : 0;
    if (spreads) pd_free(&self->arena, self->gram), self->gram = NULL;
    self->gram = pd_grow(&self->arena, self->gram, self->room * capacity, sizeof(double));
    if (!self->gram) return;
    for (int p = 0; p < self->count && spreads; p++) deal_row(self, comm, p);
    for (int64_t p = self->count - 1, place = self->held[comm->rank]; p >= 0 && !spreads; p--) {
        if (!self->rows[p]) continue;
        place--;
        self->rows[p] = memmove(self->gram + place * capacity, self->gram + place * old_capacity,
                                (size_t)self->count * sizeof(double));
    }
}

pardal_code pd_candidates_grow(PdCandidates *self, const PdComm *comm, int64_t capacity) {
    PdArena *arena = &self->arena;
    int64_t old_capacity = self->capacity;
    self->id = pd_reallocate(arena, self->id, self->count, capacity, sizeof(int64_t));
    self->column = pd_reallocate(arena, self->column, self->count, capacity, sizeof(int64_t));
    self->diagonal = pd_reallocate(arena, self->diagonal, self->count, capacity, sizeof(double));
    self->rows = pd_reallocate(arena, self->rows, self->count, capacity, sizeof(double *));
    self->holder = pd_reallocate(arena, self->holder, self->count, capacity, sizeof(int));
    self->values =
        pd_reallocate(arena, self->values, 0, 2 * capacity + PD_SPARE_VALUES, sizeof(double));
    self->new_index = pd_reallocate(arena, self->new_index, 0, capacity, sizeof(int));
    self->capacity = (int)capacity;
    if (!arena->code && !self->lacks_gram) move_gram(self, comm, old_capacity);
    return arena->code;
}

void pd_candidates_add(PdCandidates *self, const PdComm *comm, const PdSet *set,
                       const int64_t *columns, int64_t count) {
    for (int64_t k = 0; k < count; k++) {
        self->column[self->count] = columns[k];
        self->diagonal[self->count] = 1; /* until it is known; the set scales its columns so */
        self->id[self->count] = set->part.id[columns[k]];
        self->is_candidate[columns[k]] = true;
        deal_row(self, comm, self->count++);
    }
}

void pd_candidates_gather(const PdCandidates *self, const double *by_column, double *by_index) {
    for (int p = 0; p < self->count; p++) by_index[p] = by_column[self->column[p]];
}

void pd_candidates_scatter(const PdCandidates *self, const double *by_index, double *by_column) {
    for (int p = 0; p < self->count; p++) by_column[self->column[p]] = by_index[p];
}

void pd_candidates_free(PdCandidates *self) {

    pd_arena_free(&self->arena);
    *self = (PdCandidates){.host = self->host, .fits = self->fits};
}
