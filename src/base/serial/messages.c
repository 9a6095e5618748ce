/* One rank: it already has every sum, and what it sends is what it receives. */
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "base/comm.h"

/* Most of the arguments concern other ranks. */
#pragma GCC diagnostic ignored "-Wunused-parameter"
// NOLINTBEGIN(misc-unused-parameters, readability-non-const-parameter)

static void copy(void *to, const void *from, int count, size_t size) {
    if (count > 0) memcpy(to, from, (size_t)count * size);
}

void pd_host_name(char name[PD_HOST_BYTES]) {
    memset(name, 0, PD_HOST_BYTES);
    gethostname(name, PD_HOST_BYTES - 1);
}

double pd_clock(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

void pd_allreduce(const PdComm *comm, void *values, int count, PdDatatype type,
                  PdReduction reduction) {
}

void pd_reduce(const PdComm *comm, int root, const void *values, void *result, int count,
               PdDatatype type, PdReduction reduction) {
    copy(result, values, count,
         type == PD_BYTE  ? 1
         : type == PD_INT ? sizeof(int)
                          : sizeof(int64_t));
}

int64_t pd_scan(const PdComm *comm, int64_t value) {
    return value;
}

void pd_bcast(const PdComm *comm, int root, void *values, int count, PdDatatype type) {
}

void pd_gather(const PdComm *comm, int value, int *received) {
    *received = value;
}

void pd_allgather(const PdComm *comm, int value, int *received) {
    *received = value;
}

void pd_alltoall(const PdComm *comm, const int *sent, int *received) {
    *received = *sent;
}

void pd_gatherv(const PdComm *comm, size_t size, void *items, int count, const int *counts,
                const int *starts) {
}

void pd_allgatherv(const PdComm *comm, size_t size, const void *sent, void *received,
                   const int *counts, const int *starts) {
    if (sent) copy((char *)received + (size_t)*starts * size, sent, *counts, size);
}

void pd_alltoallv(const PdComm *comm, size_t size, const void *sent, const int *sent_counts,
                  const int *sent_starts, void *received, const int *counts, const int *starts) {
    if (*counts > 0)
        pd_allgatherv(comm, size, (const char *)sent + (size_t)*sent_starts * size, received,
                      counts, starts);
}

/* There is no second rank for these five to name. */
void pd_send(const PdComm *comm, int to, const void *values, int count, PdDatatype type) {
}
void pd_ssend(const PdComm *comm, int to, const void *values, int count, PdDatatype type) {
}
void pd_recv(const PdComm *comm, int from, void *values, int count, PdDatatype type) {
}
void pd_isend(const PdComm *comm, int to, const void *values, int count, PdDatatype type,
              PdRequest *request) {
}
void pd_irecv(const PdComm *comm, int from, void *values, int count, PdDatatype type,
              PdRequest *request) {
}

void pd_iallreduce(const PdComm *comm, void *values, int count, PdDatatype type,
                   PdReduction reduction, PdRequest *request) {
}
void pd_ibcast(const PdComm *comm, int root, void *values, int count, PdDatatype type,
               PdRequest *request) {
}

bool pd_test(PdRequest *request) {
    return true;
}

void pd_wait(int count, PdRequest *requests) {
}
// NOLINTEND(misc-unused-parameters, readability-non-const-parameter)
