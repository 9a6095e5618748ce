#include "base/comm.h"

#include <stdio.h>

#include "base/error.h"

/* MPI counts are int, and some transports fail well below that limit. */
enum { LARGEST_MESSAGE = 1 << 26 };

/* How long a rank that could not duplicate the communicator waits to hear the same of the rest. */
enum { PATIENCE_SECONDS = 5 };

/* More than ScaLAPACK or MPI-IO makes at once. */
enum { MOST_PROBES = 16 };

static pardal_code lack_of_communicators(int error) {
    char cause[MPI_MAX_ERROR_STRING] = "";
    MPI_Error_string(error, cause, &(int){0});
    return pd_fail(PARDAL_ERROR_MEMORY,
                   "MPI cannot duplicate the communicator (%s); free the communicators and "
                   "problems that are no longer needed",
                   cause);
}

/* A rank that has no communicator left fails at once, and the others would wait for it. So each
 * first tries alone, and all learn the outcome. Errors on `parent` must be returned. */
static int try_alone(MPI_Comm parent, int count) {
    MPI_Group all = MPI_GROUP_NULL, self = MPI_GROUP_NULL;
    MPI_Comm probes[MOST_PROBES];
    int rank = 0, made = 0, error = MPI_SUCCESS;
    MPI_Comm_rank(parent, &rank);
    MPI_Comm_group(parent, &all);
    MPI_Group_incl(all, 1, &rank, &self);
    while (made < count && !(error = MPI_Comm_create_group(parent, self, 0, &probes[made]))) made++;
    while (made > 0) MPI_Comm_free(&probes[--made]);
    MPI_Group_free(&self);
    MPI_Group_free(&all);
    if (MPI_Allreduce(MPI_IN_PLACE, &error, 1, MPI_INT, MPI_MAX, parent)) MPI_Abort(parent, 1);
    return error;
}

/* A failure on all ranks can be reported. Ranks that did get their duplicate, or still wait for it,
 * would never hear of this one's failure, so then the job must end. */
static void abort_unless_all_failed(MPI_Comm parent) {
    MPI_Request request = MPI_REQUEST_NULL;
    int all_failed = 0, broken = MPI_Ibarrier(parent, &request);
    double deadline = MPI_Wtime() + PATIENCE_SECONDS;
    while (!broken && !all_failed && MPI_Wtime() < deadline)
        broken = MPI_Test(&request, &all_failed, MPI_STATUS_IGNORE);
    if (broken || !all_failed) MPI_Abort(parent, 1);
}

/* Makes all `count` duplicates or none, whatever the parent's error handler is. */
static pardal_code duplicate(MPI_Comm parent, int count, MPI_Comm *copies) {
    MPI_Errhandler handler = MPI_ERRHANDLER_NULL;
    MPI_Comm_get_errhandler(parent, &handler);
    MPI_Comm_set_errhandler(parent, MPI_ERRORS_RETURN);
    int ranks = 0, made = 0;
    MPI_Comm_size(parent, &ranks);
    int error = ranks > 1 ? try_alone(parent, count) : MPI_SUCCESS;
    for (; made < count && !error; made += !error) {
        error = MPI_Comm_dup(parent, &copies[made]);
        if (error) abort_unless_all_failed(parent);
    }
    while (error && made > 0) MPI_Comm_free(&copies[--made]);
    MPI_Comm_set_errhandler(parent, handler);
    MPI_Errhandler_free(&handler);
    return error ? lack_of_communicators(error) : PARDAL_OK;
}

pardal_code pd_check_spare_communicators(PdComm *comm, int count) {
    MPI_Comm copies[MOST_PROBES];
    if (count > MOST_PROBES) count = MOST_PROBES;
    pardal_code code = duplicate(comm->mpi, count, copies);
    while (!code && count > 0) MPI_Comm_free(&copies[--count]);
    return code;
}

pardal_code pd_comm_open(MPI_Comm parent, PdComm *comm) {
    *comm = (PdComm){.mpi = MPI_COMM_NULL};
    int started = 0, finished = 0;
    MPI_Initialized(&started);
    MPI_Finalized(&finished);
    if (!started || finished)
        return pd_fail(PARDAL_ERROR_INPUT, "MPI is not running; call MPI_Init_thread first");
    if (parent == MPI_COMM_NULL)
        return pd_fail(PARDAL_ERROR_INPUT,
                       "the communicator is MPI_COMM_NULL; call pardal on its members only");
    int joins_two_groups = 0;
    if (MPI_Comm_test_inter(parent, &joins_two_groups) != MPI_SUCCESS)
        return pd_fail(PARDAL_ERROR_INPUT, "the communicator is not valid; was it freed?");
    if (joins_two_groups)
        return pd_fail(PARDAL_ERROR_INPUT,
                       "the communicator is an intercommunicator; pass one of its groups, or join "
                       "them with MPI_Intercomm_merge");
    MPI_Comm own = MPI_COMM_NULL;
    pardal_code code = duplicate(parent, 1, &own);
    if (code) return code;
    MPI_Comm_set_errhandler(own, MPI_ERRORS_ARE_FATAL);
    comm->mpi = own;
    MPI_Comm_rank(comm->mpi, &comm->rank);
    MPI_Comm_size(comm->mpi, &comm->size);
    return PARDAL_OK;
}

void pd_comm_close(PdComm *comm) {
    if (comm->mpi != MPI_COMM_NULL) MPI_Comm_free(&comm->mpi);
}

void pd_comm_count(PdComm *comm, size_t bytes) {
    comm->collectives++;
    comm->bytes += (int64_t)bytes;
}

static void reduce(PdComm *comm, void *values, int count, MPI_Datatype type, MPI_Op operation) {
    pd_comm_count(comm, (size_t)count * 8);
    if (comm->size > 1) MPI_Allreduce(MPI_IN_PLACE, values, count, type, operation, comm->mpi);
}

static void name_this_rank(const PdComm *comm) {
    char host[MPI_MAX_PROCESSOR_NAME] = "";
    MPI_Get_processor_name(host, &(int){0});
    snprintf(pd_origin(), PD_ORIGIN_BYTES, "rank %d on %.100s", comm->rank, host);
}

pardal_code pd_first_failure(PdComm *comm, pardal_code code) {
    int64_t first = code ? comm->rank : comm->size;
    reduce(comm, &first, 1, MPI_INT64_T, MPI_MIN);
    if (first == comm->size) return PARDAL_OK;
    /* A request to stop is no fault of the rank that hears it. */
    if (pd_any(comm, !code) && comm->rank == first && code != PARDAL_INTERRUPTED && !*pd_origin())
        name_this_rank(comm);
    int agreed = (int)code;
    MPI_Bcast(&agreed, 1, MPI_INT, (int)first, comm->mpi);
    MPI_Bcast(pd_message(), PD_MESSAGE_BYTES, MPI_CHAR, (int)first, comm->mpi);
    MPI_Bcast(pd_origin(), PD_ORIGIN_BYTES, MPI_CHAR, (int)first, comm->mpi);
    return (pardal_code)agreed;
}

void pd_sum(PdComm *comm, double *values, int64_t count) {
    for (int64_t done = 0; done < count; done += LARGEST_MESSAGE) {
        int64_t part = count - done < LARGEST_MESSAGE ? count - done : LARGEST_MESSAGE;
        reduce(comm, values + done, (int)part, MPI_DOUBLE, MPI_SUM);
    }
}

void pd_max_over_ranks(PdComm *comm, double *values, int count) {
    reduce(comm, values, count, MPI_DOUBLE, MPI_MAX);
}

void pd_sum_integers(PdComm *comm, int64_t *values, int count) {
    reduce(comm, values, count, MPI_INT64_T, MPI_SUM);
}

int64_t pd_total(PdComm *comm, int64_t value) {
    pd_sum_integers(comm, &value, 1);
    return value;
}

uint64_t pd_total_checksum(PdComm *comm, uint64_t value) {
    reduce(comm, &value, 1, MPI_UINT64_T, MPI_SUM);
    return value;
}

int64_t pd_total_before(PdComm *comm, int64_t value) {
    int64_t through = 0;
    pd_comm_count(comm, sizeof value);
    MPI_Scan(&value, &through, 1, MPI_INT64_T, MPI_SUM, comm->mpi);
    return through - value;
}

bool pd_any(PdComm *comm, bool value) {
    return pd_total(comm, value) > 0;
}

void pd_broadcast_from(PdComm *comm, int root, void *data, size_t bytes) {
    for (size_t done = 0; done < bytes; done += LARGEST_MESSAGE) {
        size_t part = bytes - done < LARGEST_MESSAGE ? bytes - done : LARGEST_MESSAGE;
        pd_comm_count(comm, part);
        if (comm->size > 1) MPI_Bcast((char *)data + done, (int)part, MPI_BYTE, root, comm->mpi);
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
