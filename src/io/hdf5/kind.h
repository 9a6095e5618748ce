/* HDF5 as a kind of source. */
#ifndef PD_HDF5_KIND_H
#define PD_HDF5_KIND_H

#include "io/source.h"

extern const PdSourceKind pd_hdf5_source;

#endif
