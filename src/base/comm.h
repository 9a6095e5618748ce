/* All that passes between ranks. base/mpi/ does it with MPI, and base/serial/ stands in where there
 * is none. Every function here is collective unless it says otherwise. */
#ifndef PD_COMM_H
#define PD_COMM_H

#include <stdbool.h>
#include <stddef.h>

#include "pardal.h"

typedef struct {
    uintptr_t handle; /* known to base/mpi/ alone; 0 once it is closed */
    int rank, size;
    int64_t collectives, bytes; /* bytes: the payload as one rank sees it */
} PdComm;

/* Duplicates `parent`, so that our messages never meet the caller's. Ranks cannot agree on an error
 * once a message is lost, so MPI errors on the duplicate are fatal, whatever the parent's handler
 * is, and calls on it need no check. */
pardal_code pd_comm_open(pardal_comm parent, PdComm *comm);
void pd_comm_close(PdComm *comm);

/* Local. This rank by itself, where a collective does nothing. */
PdComm *pd_alone(void);

/* Fails unless MPI can make `count` more communicators, up to 16. Call it before code that makes
 * its own and would abort, as ScaLAPACK and MPI-IO do. */
pardal_code pd_check_spare_communicators(PdComm *comm, int count);

/* Local. For a grid of ScaLAPACK, which only the MPI build has. The caller frees it. */
int pd_blacs_handle(const PdComm *comm);

enum { PD_HOST_BYTES = 256 };
/* Local. */
void pd_host_name(char name[PD_HOST_BYTES]);
/* Local. In seconds. */
double pd_clock(void);

/* ---- Counted collectives, of any length ---- */

/* Local. Counts one that ScaLAPACK made, or one of the plain messages below. */
void pd_comm_count(PdComm *comm, size_t bytes);

pardal_code pd_first_failure(PdComm *comm, pardal_code code);

/* Gives every rank the code and message of the lowest rank that failed. If some did not fail,
 * that rank and its host become the origin. */
static inline pardal_code pd_agree(PdComm *comm, pardal_code code) {
    pardal_code agreed = pd_first_failure(comm, code);
    return agreed ? agreed : code; /* tells analysers that a local failure is never lost */
}

void pd_sum(PdComm *comm, double *values, int64_t count);
void pd_max_over_ranks(PdComm *comm, double *values, int count);
void pd_sum_integers(PdComm *comm, int64_t *values, int count);
int64_t pd_total(PdComm *comm, int64_t value);
/* The sum modulo 2^64. */
uint64_t pd_total_checksum(PdComm *comm, uint64_t value);
/* The sum over lower ranks. */
int64_t pd_total_before(PdComm *comm, int64_t value);
bool pd_any(PdComm *comm, bool value);

void pd_broadcast_from(PdComm *comm, int root, void *data, size_t bytes);
/* From rank 0. Ranks may round differently, so a branch on redundant arithmetic needs these. */
void pd_broadcast(PdComm *comm, void *data, size_t bytes);
bool pd_decide(PdComm *comm, bool value);

/* Local. The first of `count` items that belongs to `rank` when they are shared evenly. */
int64_t pd_part_start(int64_t count, int rank, int ranks);

/* ---- Plain messages, with the names and meanings of MPI's. They are not counted. ---- */

typedef enum { PD_BYTE, PD_INT, PD_INT64, PD_UINT64, PD_DOUBLE } PdDatatype;
typedef enum { PD_SUM, PD_MIN, PD_MAX, PD_BOR } PdReduction;
typedef struct {
    uintptr_t handle;
} PdRequest;

/* In place. */
void pd_allreduce(const PdComm *comm, void *values, int count, PdDatatype type,
                  PdReduction reduction);
/* `result` is the root's, and is apart from `values`. */
void pd_reduce(const PdComm *comm, int root, const void *values, void *result, int count,
               PdDatatype type, PdReduction reduction);
/* The sum over this rank and the lower ones. */
int64_t pd_scan(const PdComm *comm, int64_t value);
void pd_bcast(const PdComm *comm, int root, void *values, int count, PdDatatype type);

/* One number from each rank, such as the counts of the calls below. pd_gather is to rank 0. */
void pd_gather(const PdComm *comm, int value, int *received);
void pd_allgather(const PdComm *comm, int value, int *received);
void pd_alltoall(const PdComm *comm, const int *sent, int *received);

/* Counts and starts are in items of `size` bytes. Rank 0 gets the others' items after its own. */
void pd_gatherv(const PdComm *comm, size_t size, void *items, int count, const int *counts,
                const int *starts);
/* With `sent` NULL, this rank's items are already in their place. */
void pd_allgatherv(const PdComm *comm, size_t size, const void *sent, void *received,
                   const int *counts, const int *starts);
void pd_alltoallv(const PdComm *comm, size_t size, const void *sent, const int *sent_counts,
                  const int *sent_starts, void *received, const int *counts, const int *starts);

/* Between two different ranks. */
void pd_send(const PdComm *comm, int to, const void *values, int count, PdDatatype type);
void pd_ssend(const PdComm *comm, int to, const void *values, int count, PdDatatype type);
void pd_recv(const PdComm *comm, int from, void *values, int count, PdDatatype type);
void pd_isend(const PdComm *comm, int to, const void *values, int count, PdDatatype type,
              PdRequest *request);
void pd_irecv(const PdComm *comm, int from, void *values, int count, PdDatatype type,
              PdRequest *request);

void pd_iallreduce(const PdComm *comm, void *values, int count, PdDatatype type,
                   PdReduction reduction, PdRequest *request);
void pd_ibcast(const PdComm *comm, int root, void *values, int count, PdDatatype type,
               PdRequest *request);
/* Local. Each request ends in a test that returns true, or in a wait. */
bool pd_test(PdRequest *request);
void pd_wait(int count, PdRequest *requests);

#endif
