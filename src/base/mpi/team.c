/* Teams are cached as attributes of their parent, so all its fits share them. */
#include "base/team.h"

#include <pthread.h>

#include "base/mpi/handles.h"

/* One for each power of two. */
enum { KEYS = 31 };
static int keys[KEYS];

static MPI_Comm team_in(void *attribute) {
    return pd_mpi_comm(&(PdComm){.handle = (uintptr_t)attribute});
}

static int free_team(MPI_Comm parent, int key, void *attribute, void *unused) {
    (void)parent, (void)key, (void)unused;
    MPI_Comm team = team_in(attribute);
    return team == MPI_COMM_NULL ? MPI_SUCCESS : MPI_Comm_free(&team);
}

static void make_keys(void) {
    for (int k = 0; k < KEYS; k++)
        MPI_Comm_create_keyval(MPI_COMM_NULL_COPY_FN, free_team, &keys[k], NULL);
}

bool pd_split_into_teams(PdComm *comm, int count, PdComm *own) {
    if (pd_check_spare_communicators(comm, 1)) return false;
    int index = 0;
    while (pd_part_start(comm->size, index + 1, count) <= comm->rank) index++;
    MPI_Comm made = MPI_COMM_NULL;
    MPI_Comm_split(pd_mpi_comm(comm), index, comm->rank, &made);
    pd_comm_count(comm, 0);
    PdTeam team = pd_team_at(comm, count, index, own);
    *own = (PdComm){.rank = comm->rank - team.first, .size = team.size};
    memcpy(&own->handle, &made, sizeof(MPI_Comm));
    return true;
}

bool pd_first_ranks(PdComm *comm, int size, PdComm *team) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, make_keys);
    bool is_member = comm->rank < size;
    int key = keys[__builtin_ctz((unsigned)size)], is_made = 0;
    void *attribute = NULL;
    MPI_Comm_get_attr(pd_mpi_comm(comm), key, (void *)&attribute, &is_made);
    if (!is_made) {
        if (pd_check_spare_communicators(comm, 1)) return false;
        MPI_Comm made = MPI_COMM_NULL;
        MPI_Comm_split(pd_mpi_comm(comm), is_member ? 0 : MPI_UNDEFINED, comm->rank, &made);
        pd_comm_count(comm, 0);
        memcpy((void *)&attribute, &made, sizeof(MPI_Comm));
        MPI_Comm_set_attr(pd_mpi_comm(comm), key, attribute);
    }
    *team = is_member ? (PdComm){.handle = (uintptr_t)attribute, .rank = comm->rank, .size = size}
                      : (PdComm){0};
    return true;
}
