/* Counted collectives. Every function here is collective unless it says otherwise. */
#ifndef PD_COMM_H
#define PD_COMM_H

#include <stdbool.h>
#include <stddef.h>

#include "pardal.h"

typedef struct {
    MPI_Comm mpi;
    int rank, size;
    int64_t collectives, bytes; /* bytes: the payload as one rank sees it */
} PdComm;

/* Duplicates `parent`, so that our messages never meet the caller's. Ranks cannot agree on an error
 * once a message is lost, so MPI errors on the duplicate are fatal, whatever the parent's handler
 * is, and calls on it need no check. */
pardal_code pd_comm_open(MPI_Comm parent, PdComm *comm);
void pd_comm_close(PdComm *comm);

/* Fails unless MPI can make `count` more communicators, up to 16. Call it before code that makes
 * its own and would abort, as ScaLAPACK and MPI-IO do. */
pardal_code pd_check_spare_communicators(PdComm *comm, int count);

/* Local. Counts a collective made directly through MPI or ScaLAPACK. */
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

#endif
