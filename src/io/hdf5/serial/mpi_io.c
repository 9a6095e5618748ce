#include "io/hdf5/mpi_io.h"

/* For one rank, HDF5's default lists already say that. */
void pd_use_mpi_io(PdHdf *h, const PdComm *comm, hid_t access, hid_t transfer) {
    (void)h, (void)comm, (void)access, (void)transfer;
}
