/* The first few ranks of a communicator, for work that is too small for all of them. */
#ifndef PD_TEAM_H
#define PD_TEAM_H

#include "base/comm.h"

/* Collective. Gives the first `size` ranks a communicator, and the others one of size 0. `size` is
 * a power of two. Each is made once, and ends with `comm`. False if MPI has none left. */
bool pd_first_ranks(PdComm *comm, int size, PdComm *team);

#endif
