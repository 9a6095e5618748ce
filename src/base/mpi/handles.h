/* MPI's own handles, for base/mpi/ and for libraries that are built on MPI. */
#ifndef PD_HANDLES_H
#define PD_HANDLES_H

#include <string.h>

#include "base/comm.h"

/* They are pointers in Open MPI, and integers in MPICH. */
_Static_assert(sizeof(MPI_Comm) <= sizeof(uintptr_t), "a handle holds a communicator");
_Static_assert(sizeof(MPI_Request) <= sizeof(uintptr_t), "a handle holds a request");

static inline MPI_Comm pd_mpi_comm(const PdComm *comm) {
    MPI_Comm own;
    memcpy(&own, &comm->handle, sizeof(MPI_Comm));
    return own;
}

static inline MPI_Info pd_mpi_no_hints(void) {
    return MPI_INFO_NULL;
}

#endif
