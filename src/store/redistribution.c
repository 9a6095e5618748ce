#include "store/redistribution.h"

#include "base/vector.h"
#include "store/kinds/kind.h"

enum { IN_FLIGHT = 32, ALIGNMENT = 8, LONG_MESSAGE = 1 << 26 };

void pd_send_along(PdComm *comm, const PdRoutes *routes, const void *sent, size_t size,
                   void *received) {
    pd_alltoallv(comm, size, sent, routes->sent, routes->sent_before, received, routes->received,
                 routes->received_before);
    pd_comm_count(comm, (size_t)routes->received_before[comm->size] * size);
}

static size_t aligned(size_t bytes) {
    return (bytes + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT;
}

size_t pd_packed_bytes(const PdColumn *column) {
    return aligned(pd_value_bytes(column)) + aligned(pd_row_bytes(column));
}

size_t pd_column_pack(const PdColumn *column, char *room) {
    size_t values = pd_value_bytes(column), rows = pd_row_bytes(column);
    if (values > 0) memcpy(room, column->stored.values, values);
    if (rows > 0) memcpy(room + aligned(values), column->stored.rows, rows);
    return pd_packed_bytes(column);
}

size_t pd_column_unpack(PdColumn *column, const char *room) {
    column->stored.kind = pd_kind_for((PdFormat){column->stored.type, column->stored.rows != NULL});
    column->stored.values = room;
    if (column->stored.rows) column->stored.rows = room + aligned(pd_value_bytes(column));
    return pd_packed_bytes(column);
}

/* The handles of other ranks' columns hold those ranks' addresses. This points them into `room`,
 * or with none only measures. */
static size_t place_copies(const PdComm *comm, const PdRoutes *routes, PdColumn *columns,
                           const char *room) {
    size_t used = 0;
    for (int k = 0; k < routes->received_before[comm->size]; k++) {
        if (k >= routes->received_before[comm->rank] && k < routes->received_before[comm->rank + 1])
            continue;
        used += room ? pd_column_unpack(&columns[k], room + used) : pd_packed_bytes(&columns[k]);
    }
    return used;
}

/* Posts the piece of a column's values, and of its rows, that begins at `offset`. */
static int post(PdComm *comm, const PdColumn *column, size_t offset, int rank, bool sends,
                PdRequest *requests) {
    const char *parts[] = {column->stored.values, column->stored.rows};
    size_t bytes[] = {pd_value_bytes(column), pd_row_bytes(column)};
    int posted = 0;
    for (int k = 0; k < 2; k++) {
        if (bytes[k] <= offset) continue;
        int count = (int)pd_min(LONG_MESSAGE, (int64_t)(bytes[k] - offset));
        if (sends)
            pd_isend(comm, rank, parts[k] + offset, count, PD_BYTE, &requests[posted++]);
        else
            pd_irecv(comm, rank, (char *)parts[k] + offset, count, PD_BYTE, &requests[posted++]);
    }
    return posted;
}

/* Entries go straight from A, a few columns at a time, and long columns in pieces. */
static void send_entries(PdComm *comm, const PdRoutes *routes, const PdColumn *outgoing,
                         const PdColumn *incoming) {
    for (int distance = 1; distance < comm->size; distance++) {
        int to = (comm->rank + distance) % comm->size,
            from = (comm->rank + comm->size - distance) % comm->size;
        for (int first = 0; first < routes->sent[to] || first < routes->received[from];
             first += IN_FLIGHT) {
            int pending = 0;
            for (size_t offset = 0; offset == 0 || pending > 0; offset += LONG_MESSAGE) {
                PdRequest requests[4 * IN_FLIGHT];
                pending = 0;
                for (int k = first; k < first + IN_FLIGHT && k < routes->received[from]; k++)
                    pending += post(comm, incoming + routes->received_before[from] + k, offset,
                                    from, false, requests + pending);
                for (int k = first; k < first + IN_FLIGHT && k < routes->sent[to]; k++)
                    pending += post(comm, outgoing + routes->sent_before[to] + k, offset, to, true,
                                    requests + pending);
                pd_wait(pending, requests);
            }
        }
    }
}

pardal_code pd_columns_redistribute(PdComm *comm, PdArena *arena, const PdRoutes *routes,
                                    const PdColumns *outgoing, PdColumns *incoming) {
    PdColumn *arriving = incoming->at + incoming->count;
    pd_send_along(comm, routes, outgoing->at, sizeof(PdColumn), arriving);
    size_t bytes = place_copies(comm, routes, arriving, NULL);
    const char *room = pd_allocate(arena, (int64_t)bytes, 1);
    pardal_code code = pd_agree(comm, arena->code);
    if (code) return code;
    place_copies(comm, routes, arriving, room);
    send_entries(comm, routes, outgoing->at, arriving);
    pd_comm_count(comm, bytes);
    incoming->count += routes->received_before[comm->size];
    return PARDAL_OK;
}

int64_t pd_shared_column_bytes(const PdEngine *engine) {
    return engine->m *
           (int64_t)(sizeof(double) + (engine->kind->columns->skips_zeros ? sizeof(int64_t) : 0));
}

/* For a batch that is too long for one message. */
static void broadcast_each(PdComm *comm, const PdColumns *columns, const int *owner, char *room) {
    for (int64_t k = 0; k < columns->count; room += pd_packed_bytes(columns->at + k++))
        pd_broadcast_from(comm, owner[k], room, pd_packed_bytes(columns->at + k));
}

static void gather_all(PdComm *comm, const PdColumns *columns, const int *owner, char *room,
                       int *counts) {
    int *starts = counts + comm->size, words = 0;
    for (int r = 0, k = 0; r < comm->size; r++) {
        starts[r] = words;
        for (; k < columns->count && owner[k] == r; k++)
            words += (int)(pd_packed_bytes(columns->at + k) / ALIGNMENT);
        counts[r] = words - starts[r];
    }
    pd_allgatherv(comm, ALIGNMENT, NULL, room, counts, starts);
    pd_comm_count(comm, (size_t)words * ALIGNMENT);
}

void pd_columns_share(PdComm *comm, PdColumns *columns, const int *owner, char *room, int *lists) {
    if (comm->size == 1) return;
    for (int64_t k = 0; k < columns->count; k++)
        if (owner[k] != comm->rank) memset(columns->at + k, 0, sizeof(PdColumn));
    size_t handles = (size_t)columns->count * sizeof(PdColumn), used = 0;
    pd_allreduce(comm, columns->at, (int)handles, PD_BYTE, PD_BOR);
    pd_comm_count(comm, handles);
    for (int64_t k = 0; k < columns->count; k++) {
        if (owner[k] == comm->rank) pd_column_pack(columns->at + k, room + used);
        used += pd_column_unpack(columns->at + k, room + used);
    }
    if (used > 2 * (size_t)LONG_MESSAGE)
        broadcast_each(comm, columns, owner, room);
    else
        gather_all(comm, columns, owner, room, lists);
}
