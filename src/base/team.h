/* Some ranks of a communicator, for work that is too small for all of them. */
#ifndef PD_TEAM_H
#define PD_TEAM_H

#include "base/comm.h"

/* Collective. Gives the first `size` ranks a communicator, and the others one of size 0. `size` is
 * a power of two. Each is made once, and ends with `comm`. False if MPI has none left. */
bool pd_first_ranks(PdComm *comm, int size, PdComm *team);

/* One of several equal runs of ranks, each with work of its own. */
typedef struct {
    int first, size;
    PdComm *comm; /* NULL on the other ranks */
} PdTeam;

/* Collective. Cuts the ranks into `count` such runs, and gives each a communicator, which the
 * caller closes. False if MPI has none left. */
bool pd_split_into_teams(PdComm *comm, int count, PdComm *own);

static inline PdTeam pd_team_at(const PdComm *comm, int count, int index, PdComm *own) {
    int first = (int)pd_part_start(comm->size, index, count),
        end = (int)pd_part_start(comm->size, index + 1, count);
    return (PdTeam){first, end - first, comm->rank >= first && comm->rank < end ? own : NULL};
}

#endif
