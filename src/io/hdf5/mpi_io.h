/* The one use of parallel HDF5. */
#ifndef PD_MPI_IO_H
#define PD_MPI_IO_H

#include "base/comm.h"
#include "io/hdf5/hdf.h"

/* Collective. Sets two property lists so that the ranks open a file, and read it, together. */
void pd_use_mpi_io(PdHdf *h, const PdComm *comm, hid_t access, hid_t transfer);

#endif
