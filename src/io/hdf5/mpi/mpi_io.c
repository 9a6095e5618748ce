#include "io/hdf5/mpi_io.h"

#include "base/mpi/handles.h"

void pd_use_mpi_io(PdHdf *h, const PdComm *comm, hid_t access, hid_t transfer) {
    pd_ok(h, H5Pset_fapl_mpio(access, pd_mpi_comm(comm), pd_mpi_no_hints()));
    pd_ok(h, H5Pset_dxpl_mpio(transfer, H5FD_MPIO_COLLECTIVE));
}
