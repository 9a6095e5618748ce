/* Where a matrix's columns lie in its file, and what it costs to read few of them. */
#ifndef PD_HDF5_PLACEMENT_H
#define PD_HDF5_PLACEMENT_H

#include "io/source.h"

/* Local. */
pardal_code pd_hdf_locate(const PdSource *source, PdArena *arena, PdPlacement *placement);

#endif
