/* HDF5 as a kind of source. */
#ifndef PD_HDF5_SOURCE_H
#define PD_HDF5_SOURCE_H

#include "io/source.h"

/* One file, and a .h5list of several. */
extern const PdSourceKind pd_hdf5_source, pd_file_list_source;

/* Local. As read_vector, for a problem in another format. DATA must name its FILE. */
pardal_code pd_hdf_read_vector(PdArena *arena, const char *data, const char *option,
                               PdSelection entries, PdVector *vector);

#endif
