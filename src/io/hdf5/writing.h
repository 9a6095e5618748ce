/* Putting a record's values into an HDF5 file. All local. */
#ifndef PD_WRITING_H
#define PD_WRITING_H

#include "base/record.h"
#include "io/hdf5/hdf.h"

/* A scalar becomes an attribute, and an array a dataset. "a/b" goes into the group a. */
void pd_write_entry(PdHdf *h, hid_t file, const PdEntry *entry);

#endif
