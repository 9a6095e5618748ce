#include "screening/sweep_vectors.h"

#include "base/vector.h"

/* Gives every rank all `count` items, of which each has an even part. `counts` is scratch. */
static void share(PdComm *comm, size_t size, const void *own, void *all, int count, int *counts) {
    int *starts = counts + comm->size;
    for (int rank = 0; rank < comm->size; rank++) {
        starts[rank] = (int)pd_part_start(count, rank, comm->size);
        counts[rank] = (int)pd_part_start(count, rank + 1, comm->size) - starts[rank];
    }
    pd_comm_count(comm, size * (size_t)count);
    pd_allgatherv(comm, size, own, all, counts, starts);
}

/* To round a vector takes longer than to send it, so each rank rounds only some. */
static pardal_code round_in_parts(PdSweepVectors *self, const PdScreen *screen, PdComm *comm) {
    PdRoundedVectors *all = &self->rounded;
    int count = self->exact.count;
    int64_t first = pd_part_start(count, comm->rank, comm->size);
    PdArena scratch = {0};
    PdRoundedVectors own = pd_round_vectors(
        &scratch, screen,
        &(PdVectors){.count = (int)(pd_part_start(count, comm->rank + 1, comm->size) - first),
                     .values = self->exact.values + first * screen->a->m});
    all->count = count, all->pitch = own.pitch;
    all->values = pd_grow(&self->arena, all->values, count * all->pitch, sizeof *all->values);
    all->each = pd_grow(&self->arena, all->each, count, sizeof *all->each);
    pardal_code code = pd_agree(comm, scratch.code ? scratch.code : self->arena.code);
    if (!code) {
        share(comm, (size_t)all->pitch * sizeof *all->values, own.values, all->values, count,
              self->gather.counts);
        share(comm, sizeof *all->each, own.each, all->each, count, self->gather.counts);
    }
    pd_arena_free(&scratch);
    return code;
}

static pardal_code round_all(PdSweepVectors *self, const PdScreen *screen, PdComm *comm) {
    enum { FEWEST_ENTRIES_SAVED = 1 << 16, LONGEST_VECTOR = 1 << 28 };
    int64_t m = screen->a->m, count = self->exact.count;
    if (comm->size > 2 && m * (count - 1) > FEWEST_ENTRIES_SAVED && m < LONGEST_VECTOR)
        return round_in_parts(self, screen, comm);
    pd_free(&self->arena, self->rounded.values);
    pd_free(&self->arena, self->rounded.each);
    self->rounded = pd_round_vectors(&self->arena, screen, &self->exact);
    return PARDAL_OK;
}

pardal_code pd_sweep_vectors_take(PdSweepVectors *self, const PdScreen *screen,
                                  const PdDualCandidate *dual_candidates, int count) {
    const PdSpace *shares = &dual_candidates->fit->shares;
    int total = count * shares->outputs;
    if (self->arena.code) pd_arena_free(&self->arena), *self = (PdSweepVectors){0};
    pd_vectors_grow(&self->exact, &self->arena, screen->engine, total);
    pd_row_gather_grow(&self->gather, &self->arena, shares, total);
    pardal_code code = pd_agree(shares->parts, self->arena.code);
    if (code) return code;
    for (int64_t p = 0; p < count; p++)
        pd_put_rows(shares, dual_candidates[p].theta,
                    self->exact.values + p * shares->outputs * shares->m);
    pd_gather_many_rows(&self->gather, self->exact.values, total);
    pd_vectors_prepare(&self->exact, screen->engine, total);
    self->rounded.count = 0;
    return screen->total > 0 ? round_all(self, screen, shares->parts) : PARDAL_OK;
}
