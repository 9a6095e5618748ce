/* Reading b, weights, labels and IDs. All local; what they give lies in the scope's arena. */
#ifndef PD_HDF5_VECTORS_H
#define PD_HDF5_VECTORS_H

#include "io/hdf5/item.h"

/* The stored numbers, which for a categorical are its codes. NULL after a failure. */
double *pd_read_numbers(PdHdf *h, const PdItem *item, PdSelection entries);
/* With no IDs. */
PdVector pd_read_vector(PdHdf *h, const PdItem *item, PdSelection entries);
/* What the file calls these places along a stored axis. */
PdIds pd_read_ids(PdHdf *h, const PdItem *item, int axis, PdSelection entries);

#endif
