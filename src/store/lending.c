#include "store/lending.h"

#include "store/kinds/kind.h"

enum { IN_FLIGHT = 32, ALIGNMENT = 8 };

void pd_send_along(PdComm *comm, const PdRoutes *routes, const void *sent, size_t size,
                   void *received) {
    MPI_Datatype item = MPI_DATATYPE_NULL;
    MPI_Type_contiguous((int)size, MPI_BYTE, &item);
    MPI_Type_commit(&item);
    MPI_Alltoallv(sent, routes->sent, routes->sent_before, item, received, routes->received,
                  routes->received_before, item, comm->mpi);
    MPI_Type_free(&item);
    pd_comm_count(comm, (size_t)routes->received_before[comm->size] * size);
}

static size_t aligned(size_t bytes) {
    return (bytes + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT;
}

/* The handles of other ranks' columns hold those ranks' addresses. This points them into `room`,
 * or with none only measures. */
static size_t place_copies(const PdComm *comm, const PdRoutes *routes, PdColumn *columns,
                           const char *room) {
    size_t used = 0;
    for (int k = 0; k < routes->received_before[comm->size]; k++) {
        if (k >= routes->received_before[comm->rank] && k < routes->received_before[comm->rank + 1])
            continue;
        size_t values = aligned(pd_value_bytes(&columns[k]));
        if (room) {
            columns[k].stored.kind =
                pd_kind_for((PdFormat){columns[k].stored.type, columns[k].stored.rows != NULL});
            columns[k].stored.values = room + used;
            if (columns[k].stored.rows) columns[k].stored.rows = room + used + values;
        }
        used += values + aligned(pd_row_bytes(&columns[k]));
    }
    return used;
}

static int post(PdComm *comm, const PdColumn *column, int rank, bool sends, MPI_Request *requests) {
    const void *parts[] = {column->stored.values, column->stored.rows};
    size_t bytes[] = {pd_value_bytes(column), pd_row_bytes(column)};
    int posted = 0;
    for (int k = 0; k < 2; k++) {
        if (bytes[k] == 0) continue;
        if (sends)
            MPI_Isend(parts[k], (int)bytes[k], MPI_BYTE, rank, 0, comm->mpi, &requests[posted++]);
        else
            MPI_Irecv((void *)parts[k], (int)bytes[k], MPI_BYTE, rank, 0, comm->mpi,
                      &requests[posted++]);
    }
    return posted;
}

/* Entries go straight from A, a few columns at a time. */
static void send_entries(PdComm *comm, const PdRoutes *routes, const PdColumn *lent,
                         const PdColumn *borrowed) {
    for (int distance = 1; distance < comm->size; distance++) {
        int to = (comm->rank + distance) % comm->size,
            from = (comm->rank + comm->size - distance) % comm->size;
        for (int first = 0; first < routes->sent[to] || first < routes->received[from];
             first += IN_FLIGHT) {
            MPI_Request requests[4 * IN_FLIGHT];
            MPI_Status statuses[4 * IN_FLIGHT]; /* GCC warns of MPICH's MPI_STATUSES_IGNORE */
            int pending = 0;
            for (int k = first; k < first + IN_FLIGHT && k < routes->received[from]; k++)
                pending += post(comm, borrowed + routes->received_before[from] + k, from, false,
                                requests + pending);
            for (int k = first; k < first + IN_FLIGHT && k < routes->sent[to]; k++)
                pending +=
                    post(comm, lent + routes->sent_before[to] + k, to, true, requests + pending);
            MPI_Waitall(pending, requests, statuses);
        }
    }
}

pardal_code pd_columns_lend(PdComm *comm, PdArena *arena, const PdRoutes *routes,
                            const PdColumns *lent, PdColumns *borrowed) {
    PdColumn *arriving = borrowed->at + borrowed->count;
    pd_send_along(comm, routes, lent->at, sizeof(PdColumn), arriving);
    size_t bytes = place_copies(comm, routes, arriving, NULL);
    const char *room = pd_take(arena, (int64_t)bytes, 1);
    pardal_code code = pd_agree(comm, arena->code);
    if (code) return code;
    place_copies(comm, routes, arriving, room);
    send_entries(comm, routes, lent->at, arriving);
    pd_comm_count(comm, bytes);
    borrowed->count += routes->received_before[comm->size];
    return PARDAL_OK;
}
