#include "base/comm.h"

#include <stdio.h>

#include "base/error.h"

/* MPI counts are int, and some transports fail well below that limit. */
enum { LARGEST_MESSAGE = 1 << 26 };

void pd_comm_count(PdComm *comm, size_t bytes) {
    comm->collectives++;
    comm->bytes += (int64_t)bytes;
}

static void reduce(PdComm *comm, void *values, int count, PdDatatype type, PdReduction operation) {
    pd_comm_count(comm, (size_t)count * 8);
    pd_allreduce(comm, values, count, type, operation);
}

static void name_this_rank(const PdComm *comm) {
    char host[PD_HOST_BYTES];
    pd_host_name(host);
    snprintf(pd_origin(), PD_ORIGIN_BYTES, "rank %d on %.100s", comm->rank, host);
}

pardal_code pd_first_failure(PdComm *comm, pardal_code code) {
    int64_t first = code ? comm->rank : comm->size;
    reduce(comm, &first, 1, PD_INT64, PD_MIN);
    if (first == comm->size) return PARDAL_OK;
    /* A request to stop is no fault of the rank that hears it. */
    if (pd_any(comm, !code) && comm->rank == first && code != PARDAL_INTERRUPTED && !*pd_origin())
        name_this_rank(comm);
    int agreed = (int)code;
    pd_bcast(comm, (int)first, &agreed, 1, PD_INT);
    pd_bcast(comm, (int)first, pd_message(), PD_MESSAGE_BYTES, PD_BYTE);
    pd_bcast(comm, (int)first, pd_origin(), PD_ORIGIN_BYTES, PD_BYTE);
    return (pardal_code)agreed;
}

void pd_sum(PdComm *comm, double *values, int64_t count) {
    /* MPI takes a buffer as large as the message, which no limit on memory would see. */
    enum { PIECE = 1 << 18 };
    if (count > 0) pd_comm_count(comm, (size_t)count * sizeof *values);
    for (int64_t done = 0; done < count; done += PIECE)
        pd_allreduce(comm, values + done, (int)(count - done < PIECE ? count - done : PIECE),
                     PD_DOUBLE, PD_SUM);
}

void pd_max_over_ranks(PdComm *comm, double *values, int count) {
    reduce(comm, values, count, PD_DOUBLE, PD_MAX);
}

void pd_sum_integers(PdComm *comm, int64_t *values, int count) {
    reduce(comm, values, count, PD_INT64, PD_SUM);
}

int64_t pd_total(PdComm *comm, int64_t value) {
    pd_sum_integers(comm, &value, 1);
    return value;
}

uint64_t pd_total_checksum(PdComm *comm, uint64_t value) {
    reduce(comm, &value, 1, PD_UINT64, PD_SUM);
    return value;
}

int64_t pd_total_before(PdComm *comm, int64_t value) {
    pd_comm_count(comm, sizeof value);
    return pd_scan(comm, value) - value;
}

bool pd_any(PdComm *comm, bool value) {
    return pd_total(comm, value) > 0;
}

void pd_broadcast_from(PdComm *comm, int root, void *data, size_t bytes) {
    for (size_t done = 0; done < bytes; done += LARGEST_MESSAGE) {
        size_t part = bytes - done < LARGEST_MESSAGE ? bytes - done : LARGEST_MESSAGE;
        pd_comm_count(comm, part);
        pd_bcast(comm, root, (char *)data + done, (int)part, PD_BYTE);
    }
}

void pd_broadcast(PdComm *comm, void *data, size_t bytes) {
    pd_broadcast_from(comm, 0, data, bytes);
}

bool pd_decide(PdComm *comm, bool value) {
    pd_broadcast(comm, &value, sizeof value);
    return value;
}

int64_t pd_part_start(int64_t count, int rank, int ranks) {
    int64_t extra = count % ranks;
    return count / ranks * rank + (rank < extra ? rank : extra);
}
