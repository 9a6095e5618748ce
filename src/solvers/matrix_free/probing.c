#include "solvers/matrix_free/probing.h"

#include <stdlib.h>

#include "base/exchange.h"
#include "base/vector.h"

/* An entry under this share of its column's largest counts as 0. */
static const double negligible = 1e-11;
/* A block is a candidate from this share of its threshold. */
static const double joining_ratio = 0.98;
/* The reach is that of so many columns, spread over the support. */
enum { SAMPLED_COLUMNS = 2 };

/* Around the end of w too, as a periodic operator has it. */
static int64_t distance(int64_t from, int64_t to, int64_t n) {
    return pd_min(llabs(to - from), n - llabs(to - from));
}

/* Replaces x by A' A x, under the sample weights. */
static void multiply(PdIterate *it, double *x) {
    const PdFit *fit = it->fit;
    pd_apply(it->set, &fit->space, x, it->row_work);
    for (int i = 0; i < fit->rows.m; i++) it->row_work[i] *= fit->rows.s[i];
    pd_iterate_dots(it, it->row_work, x);
}

/* Of the non-zero that has `before` others on this rank before it, on the rank that has one. */
static int64_t reach_of_column(PdIterate *it, int64_t before, double *work) {
    const PdSetPart *part = &it->set->part;
    double found[2] = {0}; /* its id, and the largest entry */
    for (int64_t j = 0; j < part->columns.count; j++) {
        work[j] = it->w[j] != 0 && before-- == 0;
        if (work[j] != 0) found[0] = (double)part->id[j];
    }
    multiply(it, work);
    for (int64_t j = 0; j < part->columns.count; j++) found[1] = pd_fmax(found[1], fabs(work[j]));
    pd_max_over_ranks(it->fit->comm, found, 2);
    double reach = 1;
    for (int64_t j = 0; j < part->columns.count; j++)
        if (fabs(work[j]) > negligible * found[1])
            reach =
                pd_fmax(reach, (double)distance((int64_t)found[0], part->id[j], it->set->width));
    pd_max_over_ranks(it->fit->comm, &reach, 1);
    return (int64_t)reach;
}

void pd_find_reach(PdProbedGram *self, PdIterate *it, double *work) {
    int64_t own = 0;
    for (int64_t j = 0; j < it->set->part.columns.count; j++) own += it->w[j] != 0;
    int64_t before = pd_total_before(it->fit->comm, own);
    for (int k = 1; k <= SAMPLED_COLUMNS && 4 * self->reach < it->set->width; k++) {
        int64_t chosen = it->nonzeros * k / (SAMPLED_COLUMNS + 1);
        self->reach = pd_max(self->reach, reach_of_column(it, chosen - before, work));
    }
}

void pd_forget_candidates(PdProbedGram *self) {
    self->count = self->known = self->probes = 0;
    self->entry_count = 0;
}

/* Whether block g is to join, where `block_work` has the polars. */
static bool joins(const PdIterate *it, const bool *is_known, int64_t g) {
    const PdSetPart *part = &it->set->part;
    int64_t first = pd_block_start(part->start, g);
    bool is_wanted = it->block_work[g] > joining_ratio * it->task.lambda * part->l1[g];
    for (int64_t j = first; j < pd_block_start(part->start, g + 1); j++) is_wanted |= it->w[j] != 0;
    return is_wanted && !is_known[first];
}

static PdCandidateColumn describe(const PdIterate *it, int64_t g, int64_t j) {
    const PdSetPart *part = &it->set->part;
    return (PdCandidateColumn){
        {.id = part->id[j],
         .closes_block = j + 1 == pd_block_start(part->start, g + 1),
         .l1 = part->l1[g],
         .l2 = part->l2[g],
         .bounds = {-pd_reach(&part->blocks, j, -1), pd_reach(&part->blocks, j, 1)}},
        j,
        it->fit->comm->rank};
}

static PdItems list_own(const PdProbedGram *self, PdIterate *it, PdArena *arena) {
    const PdSetPart *part = &it->set->part;
    bool *is_known = pd_allocate(arena, part->columns.count, sizeof *is_known);
    PdItems none = {.size = sizeof(PdCandidateColumn)};
    if (!is_known) return none;
    for (int k = 0; k < self->known; k++)
        if (self->candidates[k].rank == it->fit->comm->rank)
            is_known[self->candidates[k].place] = true;
    it->fit->model->penalty->polar(&part->blocks, it->At_alpha, it->block_work);
    int64_t count = 0;
    for (int64_t g = 0; g < part->blocks.count; g++)
        if (joins(it, is_known, g))
            count += pd_block_start(part->start, g + 1) - pd_block_start(part->start, g);
    PdCandidateColumn *own = pd_allocate(arena, count, sizeof *own), *next = own;
    for (int64_t g = 0; g < part->blocks.count && own && next < own + count; g++) {
        if (!joins(it, is_known, g)) continue;
        for (int64_t j = pd_block_start(part->start, g); j < pd_block_start(part->start, g + 1);
             j++)
            *next++ = describe(it, g, j);
    }
    return own ? (PdItems){own, count, sizeof *own} : none;
}

/* No candidate may be within reach of two columns of one probe. Each column goes to the first probe
 * that leaves it room. `ends` has room for the first and last id of every probe. */
static void plan_probes(PdProbedGram *self, int64_t n, int64_t (*ends)[2]) {
    self->probes = 0;
    for (int k = 0; k < self->count; k++) {
        int64_t id = self->by_id[k].id, apart = 2 * self->reach;
        int probe = self->probe[k] = -1;
        if (self->by_id[k].candidate < self->known) continue;
        for (probe = apart < n / 2 ? 0 : self->probes; probe < self->probes; probe++)
            if (id - ends[probe][1] > apart && ends[probe][0] + n - id > apart) break;
        if (probe == self->probes) ends[self->probes++][0] = id;
        ends[probe][1] = id;
        self->probe[k] = probe;
    }
}

static void append(PdProbedGram *self, PdItems joining, int64_t n, PdArena *scratch) {
    PdArena *arena = self->arena;
    int count = self->known + (int)joining.count;
    self->candidates =
        pd_reallocate(arena, self->candidates, self->known, count, sizeof *self->candidates);
    self->by_id = pd_reallocate(arena, self->by_id, 0, count, sizeof *self->by_id);
    self->probe = pd_reallocate(arena, self->probe, 0, count, sizeof *self->probe);
    int64_t(*ends)[2] = pd_allocate(scratch, joining.count, sizeof *ends);
    if (arena->code || !ends) return;
    self->count = count;
    memcpy(self->candidates + self->known, joining.items, (size_t)joining.count * joining.size);
    for (int k = 0; k < count; k++)
        self->by_id[k] = (PdColumnById){self->candidates[k].label.id, k};
    qsort(self->by_id, (size_t)count, sizeof *self->by_id, pd_compare_integers);
    plan_probes(self, n, ends);
}

pardal_code pd_list_candidates(PdProbedGram *self, PdIterate *it) {
    PdComm *comm = it->fit->comm;
    PdArena arena = {0};
    PdItems joining = {0};
    int64_t *arrivals = pd_allocate_integers(&arena, comm->size + 1);
    pardal_code code =
        pd_gather_everywhere(comm, &arena, list_own(self, it, &arena), &joining, arrivals);
    if (!code) append(self, joining, it->set->width, &arena);
    if (!code) code = pd_agree(comm, arena.code ? arena.code : self->arena->code);
    pd_arena_free(&arena);
    return code;
}

void pd_gather_candidates(const PdProbedGram *self, const PdIterate *it, const double *by_column,
                          double *values) {
    for (int k = 0; k < self->count; k++) {
        const PdCandidateColumn *candidate = &self->candidates[k];
        values[k] = candidate->rank == it->fit->comm->rank ? by_column[candidate->place] : 0;
    }
    pd_sum(it->fit->comm, values, self->count);
}

static void add_entry(PdProbedGram *self, int row, int column, const double *values) {
    if (column > row || (column < row && fabs(values[column]) <= negligible * fabs(values[row])))
        return;
    if (self->entry_count == self->entry_room) {
        self->entry_room = 2 * self->entry_room + self->count;
        self->entries = pd_reallocate(self->arena, self->entries, self->entry_count,
                                      self->entry_room, sizeof *self->entries);
    }
    if (self->arena->code) return;
    self->entries[self->entry_count++] = (PdGramEntry){row, column, values[column]};
}

/* Takes the column that is k-th by id out of a probe's values. */
static void add_column(PdProbedGram *self, int k, int64_t n, const double *values) {
    PdColumnById own = self->by_id[k];
    int taken = 1;
    add_entry(self, own.candidate, own.candidate, values);
    for (int way = -1; way <= 1; way += 2)
        for (int at = k; taken < self->count && !self->arena->code; taken++) {
            at = (at + way + self->count) % self->count;
            if (distance(own.id, self->by_id[at].id, n) > self->reach) break;
            add_entry(self, own.candidate, self->by_id[at].candidate, values);
        }
}

pardal_code pd_probe(PdProbedGram *self, PdIterate *it, double *work) {
    double *values = pd_allocate_reals(self->arena, self->count);
    pardal_code code = pd_agree(it->fit->comm, self->arena->code);
    if (code) return code;
    for (int probe = 0; probe < self->probes && !pd_must_stop(it->stop); probe++) {
        pd_zero(it->set->part.columns.count, work);
        for (int k = 0; k < self->count; k++) {
            const PdCandidateColumn *candidate = &self->candidates[self->by_id[k].candidate];
            if (self->probe[k] == probe && candidate->rank == it->fit->comm->rank)
                work[candidate->place] = 1;
        }
        multiply(it, work);
        pd_gather_candidates(self, it, work, values);
        for (int k = 0; k < self->count && !self->arena->code; k++)
            if (self->probe[k] == probe) add_column(self, k, it->set->width, values);
    }
    pd_free(self->arena, values);
    self->known = self->count, self->probes = 0;
    return pd_agree(it->fit->comm, self->arena->code);
}

void pd_gram_times(const PdProbedGram *self, const double *x, double *y) {
    const PdGramEntry *entry = self->entries, *end = entry + self->entry_count;
    pd_zero(self->count, y);
    while (entry < end) {
        /* A row's entries stand together, with the diagonal's first. */
        int row = entry->row;
        double own = x[row], sum = (entry++)->value * own;
        for (; entry < end && entry->row == row; entry++) {
            sum += entry->value * x[entry->column];
            y[entry->column] += entry->value * own;
        }
        y[row] += sum;
    }
}
