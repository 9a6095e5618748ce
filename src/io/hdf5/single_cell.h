/* AnnData, loom and 10x files: a matrix, with a table for each of its axes. Local. */
#ifndef PD_SINGLE_CELL_H
#define PD_SINGLE_CELL_H

#include "io/hdf5/item.h"

/* Adds what these formats say of an item, if it is part of one. */
void pd_describe_single_cell(PdHdf *h, PdItem *item, hid_t object, bool is_group);

#endif
