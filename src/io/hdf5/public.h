/* All that the rest of the library may include of this folder. */
#ifndef PD_HDF5_PUBLIC_H
#define PD_HDF5_PUBLIC_H

#include "io/hdf5/source.h"
#include "io/hdf5/variables.h"

#endif
