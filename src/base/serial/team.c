#include "base/team.h"

bool pd_split_into_teams(PdComm *comm, int count, PdComm *own) {
    (void)comm, (void)count, (void)own;
    return false;
}

bool pd_first_ranks(PdComm *comm, int size, PdComm *team) {
    (void)comm, (void)size;
    *team = (PdComm){.size = 1};
    return true;
}
