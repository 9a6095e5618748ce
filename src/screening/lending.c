#include "screening/lending.h"

#include <math.h>

#include "base/vector.h"

PdShare pd_share_take(PdArena *arena, PdEngine *engine, int64_t columns, int64_t blocks,
                      bool grouped) {
    PdShare share = {.columns = pd_columns_take(arena, engine, columns)};
    share.id = pd_take_integers(arena, columns);
    share.norm_squared = pd_take_reals(arena, columns);
    share.blocks.start = share.start = grouped ? pd_take_integers(arena, blocks + 1) : NULL;
    share.blocks.l1 = share.l1 = pd_take_reals(arena, blocks);
    share.blocks.l2 = share.l2 = pd_take_reals(arena, blocks);
    return share;
}

void pd_share_append(PdShare *share, const void *data, double shift, double scale, int64_t id,
                     double norm_squared) {
    share->id[share->columns.count] = id;
    share->norm_squared[share->columns.count] = norm_squared;
    pd_columns_append(&share->columns, data, shift, scale);
}

void pd_share_close_block(PdShare *share, double l1, double l2) {
    share->l1[share->blocks.count] = l1;
    share->l2[share->blocks.count++] = l2;
    if (share->start) share->start[share->blocks.count] = share->columns.count;
}

/* What travels with a column. */
typedef struct {
    double shift, scale, norm_squared, l1, l2;
    int64_t id, closes_block;
} Label;

static bool is_uneven(PdComm *comm, const PdShare *home, int64_t favoured) {
    double most[] = {(double)pd_block_start(home->blocks.start, favoured),
                     (double)home->columns.count};
    double total[] = {most[0], most[1]};
    pd_max_over_ranks(comm, most, 2);
    pd_sum(comm, total, 2);
    /* Below this many entries of surplus, a step is too short for the copy to pay. */
    double slack = 32 + 1e5 / home->columns.engine->m;
    double bytes =
        total[1] * home->columns.engine->m * (double)pd_type_size(home->columns.engine->type);
    return bytes < 1e9 * comm->size && most[1] < 1e9 &&
           (most[0] > 1.25 * total[0] / comm->size + slack ||
            most[1] > 1.25 * total[1] / comm->size + slack);
}

static void accumulate(const int *counts, int *before, int ranks) {
    for (int r = 0; r < ranks; r++) before[r + 1] = before[r] + counts[r];
}

/* Fills in the order and the counts. `borrower` and `next` are scratch. */
static void deal(PdComm *comm, const PdShare *home, int64_t favoured, PdLoans *loans, int *borrower,
                 int *next) {
    const PdBlocks *blocks = &home->blocks;
    int64_t turns[] = {pd_total_before(comm, favoured),
                       pd_total_before(comm, blocks->count - favoured)};
    for (int64_t g = 0; g < blocks->count; g++) {
        int rank = (int)(turns[g >= favoured]++ % comm->size);
        for (int64_t j = pd_block_start(blocks->start, g); j < pd_block_start(blocks->start, g + 1);
             j++)
            borrower[j] = rank;
    }
    int64_t lent = pd_share_penalised_columns(home);
    for (int64_t j = 0; j < lent; j++) loans->sent[borrower[j]]++;
    accumulate(loans->sent, loans->sent_before, comm->size);
    for (int64_t j = 0; j < lent; j++)
        loans->order[loans->sent_before[borrower[j]] + next[borrower[j]]++] = j;
    MPI_Alltoall(loans->sent, 1, MPI_INT, loans->received, 1, MPI_INT, comm->mpi);
    pd_comm_count(comm, (size_t)comm->size * sizeof(int));
    accumulate(loans->received, loans->received_before, comm->size);
}

static void send_labels(PdComm *comm, const PdShare *home, const PdLoans *loans, Label *by_column,
                        Label *sent, Label *received) {
    const PdBlocks *blocks = &home->blocks;
    for (int64_t g = 0, j = 0; g < blocks->count; g++)
        for (int64_t end = pd_block_start(blocks->start, g + 1); j < end; j++)
            by_column[j] = (Label){home->columns.shift[j],
                                   home->columns.scale[j],
                                   home->norm_squared[j],
                                   blocks->l1[g],
                                   blocks->l2[g],
                                   home->id[j],
                                   j + 1 == end};
    for (int k = 0; k < loans->sent_before[comm->size]; k++) sent[k] = by_column[loans->order[k]];
    MPI_Datatype label = MPI_DATATYPE_NULL;
    MPI_Type_contiguous(sizeof(Label), MPI_BYTE, &label);
    MPI_Type_commit(&label);
    MPI_Alltoallv(sent, loans->sent, loans->sent_before, label, received, loans->received,
                  loans->received_before, label, comm->mpi);
    MPI_Type_free(&label);
    pd_comm_count(comm, (size_t)loans->received_before[comm->size] * sizeof(Label));
}

/* Columns go straight from A, a few at a time, and a rank's own do not move. `data` gets the
 * address of each column that this rank will work on. */
static void send_columns(PdComm *comm, const PdShare *home, const PdLoans *loans, char *copies,
                         const void **data) {
    enum { IN_FLIGHT = 32 };
    const PdEngine *engine = home->columns.engine;
    MPI_Datatype entry = engine->type == PARDAL_FLOAT32 ? MPI_FLOAT : MPI_DOUBLE;
    size_t bytes = (size_t)engine->m * pd_type_size(engine->type);
    for (int k = 0; k < loans->sent[comm->rank]; k++)
        data[loans->received_before[comm->rank] + k] =
            home->columns.data[loans->order[loans->sent_before[comm->rank] + k]];
    for (int distance = 1; distance < comm->size; distance++) {
        int to = (comm->rank + distance) % comm->size,
            from = (comm->rank + comm->size - distance) % comm->size;
        for (int first = 0; first < loans->sent[to] || first < loans->received[from];
             first += IN_FLIGHT) {
            MPI_Request requests[2 * IN_FLIGHT];
            MPI_Status statuses[2 * IN_FLIGHT]; /* GCC warns of MPICH's MPI_STATUSES_IGNORE */
            int pending = 0;
            for (int k = first; k < first + IN_FLIGHT && k < loans->received[from];
                 k++, copies += bytes) {
                data[loans->received_before[from] + k] = copies;
                MPI_Irecv(copies, engine->m, entry, from, 0, comm->mpi, &requests[pending++]);
            }
            for (int k = first; k < first + IN_FLIGHT && k < loans->sent[to]; k++)
                MPI_Isend(home->columns.data[loans->order[loans->sent_before[to] + k]], engine->m,
                          entry, to, 0, comm->mpi, &requests[pending++]);
            MPI_Waitall(pending, requests, statuses);
        }
    }
    pd_comm_count(comm, bytes * (size_t)(loans->sent_before[comm->size] - loans->sent[comm->rank]));
}

static pardal_code borrow(PdComm *comm, PdArena *arena, const PdShare *home, const PdLoans *loans,
                          PdShare *own) {
    PdEngine *engine = home->columns.engine;
    int64_t lent = loans->sent_before[comm->size], count = loans->received_before[comm->size];
    Label *labels = pd_take(arena, 2 * lent + count, sizeof *labels);
    char *copies = pd_take(arena, (count - loans->received[comm->rank]) * engine->m,
                           pd_type_size(engine->type));
    *own = pd_share_take(arena, engine, count + 1, count, home->start != NULL);
    pardal_code code = pd_agree(comm, arena->code);
    if (code) return code;
    send_labels(comm, home, loans, labels + count, labels + count + lent, labels);
    send_columns(comm, home, loans, copies, own->columns.data);
    for (int64_t k = 0; k < count; k++) {
        pd_share_append(own, own->columns.data[k], labels[k].shift, labels[k].scale, labels[k].id,
                        labels[k].norm_squared);
        if (labels[k].closes_block) pd_share_close_block(own, labels[k].l1, labels[k].l2);
    }
    if (lent < home->columns.count)
        pd_share_append(own, home->columns.data[lent], 0, home->columns.scale[lent], home->id[lent],
                        home->norm_squared[lent]);
    return PARDAL_OK;
}

pardal_code pd_lend(PdComm *comm, PdArena *arena, const PdShare *home, int64_t favoured,
                    PdShare *own, PdLoans *loans) {
    *own = *home;
    *loans = (PdLoans){0};
    if (comm->size == 1 || !is_uneven(comm, home, favoured)) return PARDAL_OK;
    int *next = NULL, **lists[] = {&loans->sent, &loans->sent_before, &loans->received,
                                   &loans->received_before, &next};
    for (int i = 0; i < 5; i++) *lists[i] = pd_take(arena, comm->size + 1, sizeof(int));
    int *borrower = pd_take(arena, home->columns.count, sizeof *borrower);
    loans->order = pd_take_integers(arena, home->columns.count);
    loans->buffer = pd_take_reals(arena, home->columns.count);
    pardal_code code = pd_agree(comm, arena->code);
    if (code) return code;
    deal(comm, home, favoured, loans, borrower, next);
    return borrow(comm, arena, home, loans, own);
}

void pd_loans_send(PdComm *comm, const PdLoans *loans, const PdShare *home, const double *at_home,
                   double *at_own) {
    if (!loans->order) {
        pd_copy(home->columns.count, at_home, at_own);
        return;
    }
    int lent = loans->sent_before[comm->size], count = loans->received_before[comm->size];
    for (int k = 0; k < lent; k++) loans->buffer[k] = at_home[loans->order[k]];
    MPI_Alltoallv(loans->buffer, loans->sent, loans->sent_before, MPI_DOUBLE, at_own,
                  loans->received, loans->received_before, MPI_DOUBLE, comm->mpi);
    pd_comm_count(comm, (size_t)count * sizeof(double));
    if (lent < home->columns.count) at_own[count] = at_home[lent];
}

void pd_loans_return(PdComm *comm, const PdLoans *loans, const PdShare *home, const double *at_own,
                     double *at_home) {
    if (!loans->order) {
        pd_copy(home->columns.count, at_own, at_home);
        return;
    }
    int lent = loans->sent_before[comm->size], count = loans->received_before[comm->size];
    MPI_Alltoallv(at_own, loans->received, loans->received_before, MPI_DOUBLE, loans->buffer,
                  loans->sent, loans->sent_before, MPI_DOUBLE, comm->mpi);
    pd_comm_count(comm, (size_t)count * sizeof(double));
    for (int k = 0; k < lent; k++) at_home[loans->order[k]] = loans->buffer[k];
    if (lent < home->columns.count) at_home[lent] = at_own[count];
}
