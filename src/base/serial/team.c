#include "base/team.h"

bool pd_first_ranks(PdComm *comm, int size, PdComm *team) {
    (void)comm, (void)size;
    *team = (PdComm){.size = 1};
    return true;
}
