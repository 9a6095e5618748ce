#include <stdio.h>

#include "base/mpi/handles.h"

static MPI_Datatype datatype(PdDatatype type) {
    const MPI_Datatype all[] = {[PD_BYTE] = MPI_BYTE,
                                [PD_INT] = MPI_INT,
                                [PD_INT64] = MPI_INT64_T,
                                [PD_UINT64] = MPI_UINT64_T,
                                [PD_DOUBLE] = MPI_DOUBLE};
    return all[type];
}

static MPI_Op operation(PdReduction reduction) {
    const MPI_Op all[] = {
        [PD_SUM] = MPI_SUM, [PD_MIN] = MPI_MIN, [PD_MAX] = MPI_MAX, [PD_BOR] = MPI_BOR};
    return all[reduction];
}

/* The caller frees it. */
static MPI_Datatype item_type(size_t size) {
    MPI_Datatype item = MPI_DATATYPE_NULL;
    MPI_Type_contiguous((int)size, MPI_BYTE, &item);
    MPI_Type_commit(&item);
    return item;
}

/* Only MPI reads or writes through this pointer. */
static MPI_Request *own(PdRequest *request) {
    return (MPI_Request *)&request->handle;
}

void pd_host_name(char name[PD_HOST_BYTES]) {
    char whole[MPI_MAX_PROCESSOR_NAME] = "";
    MPI_Get_processor_name(whole, &(int){0});
    snprintf(name, PD_HOST_BYTES, "%.*s", PD_HOST_BYTES - 1, whole);
}

double pd_clock(void) {
    return MPI_Wtime();
}

void pd_allreduce(const PdComm *comm, void *values, int count, PdDatatype type,
                  PdReduction reduction) {
    if (comm->size > 1)
        MPI_Allreduce(MPI_IN_PLACE, values, count, datatype(type), operation(reduction),
                      pd_mpi_comm(comm));
}

/* Not MPI_IN_PLACE: with a root other than 0, that crashes MPICH 4.0. */
void pd_reduce(const PdComm *comm, int root, const void *values, void *result, int count,
               PdDatatype type, PdReduction reduction) {
    MPI_Reduce(values, result, count, datatype(type), operation(reduction), root,
               pd_mpi_comm(comm));
}

int64_t pd_scan(const PdComm *comm, int64_t value) {
    int64_t through = value;
    if (comm->size > 1) MPI_Scan(&value, &through, 1, MPI_INT64_T, MPI_SUM, pd_mpi_comm(comm));
    return through;
}

void pd_bcast(const PdComm *comm, int root, void *values, int count, PdDatatype type) {
    if (comm->size > 1) MPI_Bcast(values, count, datatype(type), root, pd_mpi_comm(comm));
}

void pd_gather(const PdComm *comm, int value, int *received) {
    MPI_Gather(&value, 1, MPI_INT, received, 1, MPI_INT, 0, pd_mpi_comm(comm));
}

void pd_allgather(const PdComm *comm, int value, int *received) {
    MPI_Allgather(&value, 1, MPI_INT, received, 1, MPI_INT, pd_mpi_comm(comm));
}

void pd_alltoall(const PdComm *comm, const int *sent, int *received) {
    MPI_Alltoall(sent, 1, MPI_INT, received, 1, MPI_INT, pd_mpi_comm(comm));
}

void pd_gatherv(const PdComm *comm, size_t size, void *items, int count, const int *counts,
                const int *starts) {
    MPI_Datatype item = item_type(size);
    MPI_Gatherv(comm->rank == 0 ? MPI_IN_PLACE : items, count, item, items, counts, starts, item, 0,
                pd_mpi_comm(comm));
    MPI_Type_free(&item);
}

void pd_allgatherv(const PdComm *comm, size_t size, const void *sent, void *received,
                   const int *counts, const int *starts) {
    MPI_Datatype item = item_type(size);
    if (sent)
        memcpy((char *)received + (size_t)starts[comm->rank] * size, sent,
               (size_t)counts[comm->rank] * size);
    MPI_Allgatherv(MPI_IN_PLACE, 0, item, received, counts, starts, item, pd_mpi_comm(comm));
    MPI_Type_free(&item);
}

void pd_alltoallv(const PdComm *comm, size_t size, const void *sent, const int *sent_counts,
                  const int *sent_starts, void *received, const int *counts, const int *starts) {
    MPI_Datatype item = item_type(size);
    MPI_Alltoallv(sent, sent_counts, sent_starts, item, received, counts, starts, item,
                  pd_mpi_comm(comm));
    MPI_Type_free(&item);
}

void pd_send(const PdComm *comm, int to, const void *values, int count, PdDatatype type) {
    MPI_Send(values, count, datatype(type), to, 0, pd_mpi_comm(comm));
}

void pd_ssend(const PdComm *comm, int to, const void *values, int count, PdDatatype type) {
    MPI_Ssend(values, count, datatype(type), to, 0, pd_mpi_comm(comm));
}

void pd_recv(const PdComm *comm, int from, void *values, int count, PdDatatype type) {
    MPI_Recv(values, count, datatype(type), from, 0, pd_mpi_comm(comm), MPI_STATUS_IGNORE);
}

void pd_isend(const PdComm *comm, int to, const void *values, int count, PdDatatype type,
              PdRequest *request) {
    MPI_Isend(values, count, datatype(type), to, 0, pd_mpi_comm(comm), own(request));
}

void pd_irecv(const PdComm *comm, int from, void *values, int count, PdDatatype type,
              PdRequest *request) {
    MPI_Irecv(values, count, datatype(type), from, 0, pd_mpi_comm(comm), own(request));
}

void pd_iallreduce(const PdComm *comm, void *values, int count, PdDatatype type,
                   PdReduction reduction, PdRequest *request) {
    MPI_Iallreduce(MPI_IN_PLACE, values, count, datatype(type), operation(reduction),
                   pd_mpi_comm(comm), own(request));
}

void pd_ibcast(const PdComm *comm, int root, void *values, int count, PdDatatype type,
               PdRequest *request) {
    MPI_Ibcast(values, count, datatype(type), root, pd_mpi_comm(comm), own(request));
}

bool pd_test(PdRequest *request) {
    int done = 0;
    MPI_Test(own(request), &done, MPI_STATUS_IGNORE);
    return done;
}

void pd_wait(int count, PdRequest *requests) {
    for (int k = 0; k < count; k++) MPI_Wait(own(&requests[k]), MPI_STATUS_IGNORE);
}
