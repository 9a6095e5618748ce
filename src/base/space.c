#include "base/space.h"

#include <limits.h>
#include <math.h>

#include "base/vector.h"

enum { ROW_MULTIPLE = 8 };

enum { MOST_ENTRIES = PD_MOST_WAITING + 1024, MOST_SUMS = 256 };

struct PdPendingSums {
    int count;
    int64_t entries;
    struct {
        double *values;
        int64_t count;
    } at[MOST_SUMS];
    double message[MOST_ENTRIES];
};

PdSpace pd_whole_space(PdComm *comm, int m, int outputs) {
    return (PdSpace){pd_alone(), comm, NULL, m, 0, m, outputs};
}

PdSpace pd_split_space(PdComm *comm, int m, int outputs, PdPendingSums *pending) {
    int first = pd_first_row(m, comm->rank, comm->size);
    int rows = pd_first_row(m, comm->rank + 1, comm->size) - first;
    return (PdSpace){comm, pd_alone(), pending, m, first, rows, outputs};
}

PdPendingSums *pd_pending_sums_allocate(PdArena *arena) {
    return pd_allocate(arena, 1, sizeof(PdPendingSums));
}

int pd_first_row(int m, int rank, int ranks) {
    int64_t runs = ((int64_t)m + ROW_MULTIPLE - 1) / ROW_MULTIPLE;
    return (int)pd_min(m, ROW_MULTIPLE * pd_part_start(runs, rank, ranks));
}

void pd_row_sums(const PdSpace *space, double *sums, int count) {
    pd_sum(space->parts, sums, count);
    pd_broadcast(space->copies, sums, (size_t)count * sizeof *sums);
}

double pd_row_dot(const PdSpace *space, const double *x, const double *y) {
    double sum = pd_dot(pd_length(space), x, y);
    pd_row_sums(space, &sum, 1);
    return sum;
}

bool pd_any_row(const PdSpace *space, bool value) {
    double count = value;
    pd_row_sums(space, &count, 1);
    return count > 0;
}

void pd_sum_later(const PdSpace *space, double *sums, int64_t count) {
    PdPendingSums *pending = space->pending;
    if (space->parts->size == 1 || count == 0) return;
    if (count > PD_MOST_WAITING) {
        pd_sum(space->parts, sums, count);
        return;
    }
    if (pending->count == MOST_SUMS || pending->entries + count > MOST_ENTRIES)
        pd_finish_sums(space);
    pending->at[pending->count].values = sums;
    pending->at[pending->count++].count = count;
    pending->entries += count;
}

void pd_finish_sums(const PdSpace *space) {
    PdPendingSums *pending = space->pending;
    if (!pending || pending->count == 0) return;
    double *next = pending->message;
    for (int k = 0; k < pending->count; next += pending->at[k++].count)
        pd_copy(pending->at[k].count, pending->at[k].values, next);
    pd_sum(space->parts, pending->message, pending->entries);
    next = pending->message;
    for (int k = 0; k < pending->count; next += pending->at[k++].count)
        pd_copy(pending->at[k].count, next, pending->at[k].values);
    pending->count = 0;
    pending->entries = 0;
}

bool pd_finish_with_vote(const PdSpace *space, PdStop *stop) {
    double votes[PD_VOTES];
    pd_vote(stop, votes);
    pd_sum_later(space, votes, PD_VOTES);
    pd_finish_sums(space);
    return pd_count_votes(stop, votes);
}

void pd_unify(const PdSpace *space, double *vector) {
    pd_broadcast(space->copies, vector, (size_t)pd_length(space) * sizeof *vector);
}

void pd_take_rows(const PdSpace *space, const double *whole, double *vector) {
    for (int64_t k = 0; k < space->outputs; k++)
        pd_copy(space->rows, whole + k * space->m + space->first, vector + k * space->rows);
}

void pd_put_rows(const PdSpace *space, const double *vector, double *whole) {
    for (int64_t k = 0; k < space->outputs; k++)
        pd_copy(space->rows, vector + k * space->rows, whole + k * space->m + space->first);
}

void pd_gather_rows(const PdSpace *space, double *wholes, int count) {
    int64_t columns = (int64_t)count * space->outputs, end = space->first + space->rows;
    if (space->parts->size == 1) return;
    for (double *whole = wholes; whole < wholes + columns * space->m; whole += space->m) {
        pd_zero(space->first, whole);
        pd_zero(space->m - end, whole + end);
    }
    pd_sum(space->parts, wholes, columns * space->m);
}

/* That one rank assembles at once. */
static int64_t vectors_each(int64_t m, int64_t count, int ranks) {
    enum { ENTRIES = 1 << 17 };
    return ranks > 1 ? pd_min((count + ranks - 1) / ranks, 1 + ENTRIES / pd_max(1, m)) : 0;
}

void pd_row_gather_grow(PdRowGather *gather, PdArena *arena, const PdSpace *space, int count) {
    int64_t ranks = space->parts->size, each = vectors_each(space->m, count, (int)ranks),
            most = pd_min(pd_min(count, each * ranks), INT_MAX / pd_max(1, space->m));
    *gather = (PdRowGather){
        space, (int)most, pd_grow(arena, gather->counts, 4 * ranks, sizeof(int)),
        pd_grow(arena, gather->message, most * space->rows + each * space->m, sizeof(double))};
}

double pd_row_gather_bytes(double m, double count, int ranks) {
    double each = (double)vectors_each((int64_t)m, (int64_t)count, ranks);
    return sizeof(double) * m * (each + fmin(each, count / ranks));
}

/* Each rank gets all rows of its part of these vectors. */
static void assemble(const PdRowGather *gather, double *wholes, int count) {
    const PdSpace *space = gather->space;
    PdComm *comm = space->parts;
    int *sent = gather->counts, *sent_starts = sent + comm->size,
        *counts = sent_starts + comm->size, *starts = counts + comm->size;
    int first = (int)pd_part_start(count, comm->rank, comm->size),
        own = (int)pd_part_start(count, comm->rank + 1, comm->size) - first;
    for (int rank = 0; rank < comm->size; rank++) {
        sent_starts[rank] = (int)pd_part_start(count, rank, comm->size) * space->rows;
        sent[rank] =
            (int)pd_part_start(count, rank + 1, comm->size) * space->rows - sent_starts[rank];
        starts[rank] = own * pd_first_row(space->m, rank, comm->size);
        counts[rank] = own * pd_first_row(space->m, rank + 1, comm->size) - starts[rank];
    }
    for (int64_t v = 0; v < count; v++)
        pd_copy(space->rows, wholes + v * space->m + space->first,
                gather->message + v * space->rows);
    double *arrived = gather->message + (int64_t)count * space->rows;
    pd_comm_count(comm, (size_t)count * (size_t)space->rows * sizeof(double));
    pd_alltoallv(comm, sizeof(double), gather->message, sent, sent_starts, arrived, counts, starts);
    for (int rank = 0; rank < comm->size; rank++)
        for (int64_t v = 0; v < own; v++)
            pd_copy(counts[rank] / own, arrived + starts[rank] + v * (counts[rank] / own),
                    wholes + (first + v) * space->m + starts[rank] / own);
}

/* Whole vectors arrive where they belong. Had each rank sent its rows to all, every rank would have
 * to sort all of them out. */
void pd_gather_many_rows(const PdRowGather *gather, double *wholes, int count) {
    const PdSpace *space = gather->space;
    PdComm *comm = space->parts;
    int *counts = gather->counts, *starts = counts + comm->size;
    for (int64_t done = 0; done < count && comm->size > 1; done += gather->most) {
        int some = (int)pd_min(gather->most, count - done);
        assemble(gather, wholes + done * space->m, some);
        for (int rank = 0; rank < comm->size; rank++) {
            starts[rank] = (int)pd_part_start(some, rank, comm->size) * space->m;
            counts[rank] = (int)pd_part_start(some, rank + 1, comm->size) * space->m - starts[rank];
        }
        pd_comm_count(comm, (size_t)some * (size_t)space->m * sizeof(double));
        pd_allgatherv(comm, sizeof(double), NULL, wholes + done * space->m, counts, starts);
    }
}
