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

static int count_to_round(const PdSweepVectors *self) {
    return self->anchors.count ? self->anchors.count : self->exact.count;
}

static PdRoundedVectors round_some(const PdSweepVectors *self, PdArena *arena,
                                   const PdScreen *screen, int64_t first, int64_t end) {
    if (self->anchors.count)
        return pd_round_listed(arena, screen, self->exact.values, self->anchors.index + first,
                               (int)(end - first));
    return pd_round_listed(arena, screen, self->exact.values + first * screen->a->m, NULL,
                           (int)(end - first));
}

/* To round a vector takes longer than to send it, so each rank rounds only some. */
static pardal_code round_in_parts(PdSweepVectors *self, const PdScreen *screen, PdComm *comm) {
    PdRoundedVectors *all = &self->rounded;
    int count = count_to_round(self);
    PdArena scratch = {0};
    PdRoundedVectors own =
        round_some(self, &scratch, screen, pd_part_start(count, comm->rank, comm->size),
                   pd_part_start(count, comm->rank + 1, comm->size));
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
    int64_t m = screen->a->m, count = count_to_round(self);
    if (comm->size > 2 && m * (count - 1) > FEWEST_ENTRIES_SAVED && m < LONGEST_VECTOR)
        return round_in_parts(self, screen, comm);
    pd_free(&self->arena, self->rounded.values);
    pd_free(&self->arena, self->rounded.each);
    self->rounded = round_some(self, &self->arena, screen, 0, count);
    return PARDAL_OK;
}

pardal_code pd_sweep_vectors_take(PdSweepVectors *self, const PdScreen *screen,
                                  const PdDualCandidate *dual_candidates, int count) {
    const PdSpace *shares = &dual_candidates->fit->shares;
    int total = count * shares->outputs;
    if (self->arena.code) pd_arena_free(&self->arena), *self = (PdSweepVectors){0};
    pd_vectors_grow(&self->exact, &self->arena, screen->engine, total);
    pd_row_gather_grow(&self->gather, &self->arena, shares, total);
    pd_anchors_grow(&self->anchors, &self->arena, count);
    pardal_code code = pd_agree(shares->parts, self->arena.code);
    if (code) return code;
    for (int64_t p = 0; p < count; p++)
        pd_put_rows(shares, dual_candidates[p].theta,
                    self->exact.values + p * shares->outputs * shares->m);
    pd_gather_many_rows(&self->gather, self->exact.values, total);
    pd_vectors_prepare(&self->exact, screen->engine, total);
    self->rounded.count = 0;
    if (screen->total == 0) return PARDAL_OK;
    code = pd_find_shared_units(&self->anchors, &self->arena, screen, dual_candidates, count);
    if (code) return code;
    pd_choose_anchors(&self->anchors, dual_candidates, count);
    return round_all(self, screen, shares->parts);
}
