/* Reading a vector as text. */
#ifndef PD_HDF5_TEXTS_H
#define PD_HDF5_TEXTS_H

#include "io/hdf5/item.h"

/* Local. Numbers are given in decimal, and a missing entry as "". NULL after a failure. */
const char **pd_read_texts(PdHdf *h, const PdItem *item, PdSelection entries);

#endif
