/* Lets HDF5 write into an output as it goes. HDF5 does not recover from a write that fails: it
 * cannot close the file, and crashes at the end of the program. So this file driver tells the scope
 * of a full disk, and never HDF5. Local. */
#ifndef PD_RESULT_DRIVER_H
#define PD_RESULT_DRIVER_H

#include "io/hdf5/hdf.h"
#include "io/output.h"

/* The output is empty, and stays open until `h` has ended. */
hid_t pd_create_file_in(PdHdf *h, const PdOutput *output);

#endif
