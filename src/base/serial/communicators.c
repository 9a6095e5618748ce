#include "base/comm.h"
#include "base/error.h"

pardal_code pd_comm_open(pardal_comm parent, PdComm *comm) {
    *comm = (PdComm){.size = 1};
    return parent ? pd_fail(PARDAL_ERROR_INPUT, "this pardal was built without MPI; pass NULL as "
                                                "the communicator, or link with the MPI build")
                  : PARDAL_OK;
}

void pd_comm_close(PdComm *comm) {
    (void)comm;
}

PdComm *pd_alone(void) {
    static _Thread_local PdComm alone = {.size = 1};
    return &alone;
}

pardal_code pd_check_spare_communicators(PdComm *comm, int count) {
    (void)comm, (void)count;
    return PARDAL_OK;
}

pardal_code pardal_start_alone(pardal_comm *self) {
    *self = NULL;
    return PARDAL_OK;
}
