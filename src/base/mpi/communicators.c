#include "base/error.h"
#include "base/mpi/handles.h"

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
    pardal_code code = duplicate(pd_mpi_comm(comm), count, copies);
    while (!code && count > 0) MPI_Comm_free(&copies[--count]);
    return code;
}

pardal_code pd_comm_open(MPI_Comm parent, PdComm *comm) {
    *comm = (PdComm){0};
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
    memcpy(&comm->handle, &own, sizeof(MPI_Comm));
    MPI_Comm_rank(own, &comm->rank);
    MPI_Comm_size(own, &comm->size);
    return PARDAL_OK;
}

void pd_comm_close(PdComm *comm) {
    MPI_Comm own = pd_mpi_comm(comm);
    if (comm->handle) MPI_Comm_free(&own);
    comm->handle = 0;
}

PdComm *pd_alone(void) {
    static _Thread_local PdComm alone = {.size = 1};
    memcpy(&alone.handle, &(MPI_Comm){MPI_COMM_SELF}, sizeof(MPI_Comm));
    return &alone;
}

int Csys2blacs_handle(MPI_Comm comm);

int pd_blacs_handle(const PdComm *comm) {
    return Csys2blacs_handle(pd_mpi_comm(comm));
}
