/* Reading what is stored as text: strings, MATLAB's cells and pandas' pickles. All local. */
#ifndef PD_HDF5_TEXTS_H
#define PD_HDF5_TEXTS_H

#include "io/hdf5/item.h"
#include "io/hdf5/pickle.h"

/* Sets the vector's texts; or its numbers too, for a pickle of nothing else. */
void pd_read_text_item(PdHdf *h, const PdItem *item, PdSelection entries, PdVector *vector);

/* Returns false if the item's pickle is no list of texts and numbers. */
bool pd_read_pickle(PdHdf *h, const PdItem *item, PdPickledList *list);

#endif
