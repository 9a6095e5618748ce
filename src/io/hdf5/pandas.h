/* Frames and series as pandas' to_hdf stores them, in its fixed and table formats. A frame has one
 * block for each type, and only their labels say where their columns go. All local. */
#ifndef PD_PANDAS_H
#define PD_PANDAS_H

#include "io/hdf5/item.h"

enum { PD_MOST_LEVELS = 8 };

/* `kind` is the group's pandas_type. */
void pd_describe_pandas(PdHdf *h, PdItem *item, hid_t group, const char *kind);

/* These take a frame, or any part of one. What is not there has no path. */
PdItem pd_frame_block(PdHdf *h, const PdItem *frame, int block);
PdItem pd_block_headings(PdHdf *h, const PdItem *frame, int block);
/* Of all columns, in their order. */
PdItem pd_frame_headings(PdHdf *h, const PdItem *frame);
PdItem pd_frame_column(PdHdf *h, const PdItem *frame, const char *heading);

/* Gives the levels of the index, and returns how many there are. */
int pd_frame_index(PdHdf *h, const PdItem *frame, PdItem levels[PD_MOST_LEVELS]);
/* Whether the index is numbers with no name, as one that nobody chose is. */
bool pd_has_default_index(PdHdf *h, const PdItem *frame);

#endif
