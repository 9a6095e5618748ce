/* Reading b, weights and labels. All local; what they give lies in the scope's arena. */
#ifndef PD_HDF5_VECTORS_H
#define PD_HDF5_VECTORS_H

#include "io/hdf5/item.h"

/* The stored numbers, which for a categorical are its codes. NULL after a failure. */
double *pd_read_numbers(PdHdf *h, const PdItem *item, PdSelection entries, PdCheck check);
/* The same for an item that is complex, with the two parts of each entry side by side. */
double *pd_read_complex(PdHdf *h, const PdItem *item, PdSelection entries, PdCheck check);
/* With no IDs. */
PdVector pd_read_vector(PdHdf *h, const PdItem *item, PdSelection entries);
/* As names: numbers are given in decimal, and a missing entry as "". NULL after a failure. */
const char **pd_read_texts(PdHdf *h, const PdItem *item, PdSelection entries);

/* Refuses an item that is not a vector of numbers or text; or, unless `length` is 0, not of that
 * length. */
void pd_require_vector(PdHdf *h, const PdItem *item, const char *role, int64_t length,
                       const char *unit);
/* Refuses an item that has a fault. */
void pd_require_numbers(PdHdf *h, const PdItem *item, const char *role);

#endif
