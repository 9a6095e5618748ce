/* A large /path/dual passes through rank 0 a row at a time. Both collective. */
#ifndef PD_RESULT_DUALS_H
#define PD_RESULT_DUALS_H

#include "base/record.h"
#include "io/hdf5/hdf.h"
#include "io/output.h"

/* Adds it to the output, which is on rank 0 and is a whole HDF5 file of `bytes`. */
pardal_code pd_append_duals(PdComm *comm, const PdOutput *output, int64_t bytes,
                            const PdSpreadTable *table);

/* `h` and `file` are rank 0's. The shape is the dataset's. */
pardal_code pd_read_duals(PdComm *comm, PdHdf *h, hid_t file, const int64_t shape[2],
                          PdRecord *record);

#endif
