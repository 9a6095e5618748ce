/* Virtual datasets, read a source at a time. HDF5 itself keeps every source open, locks it, and
 * gives zeros for any that it cannot open. All local. */
#ifndef PD_VIRTUAL_H
#define PD_VIRTUAL_H

#include "io/hdf5/hdf.h"

enum { PD_DEEPEST_NESTING = 8 };

/* One mapping, with its source open. */
typedef struct {
    const char *name; /* FILE:/path */
    hid_t source;
    hid_t taken, filled; /* selections of the source, and of the virtual dataset */
} PdPart;

typedef struct {
    const char *name, *file; /* the first is for messages */
    hid_t creation, space;
} PdVirtual;

/* Refuses a source that is missing or of another size. */
PdPart pd_open_part(PdHdf *h, const PdVirtual *whole, size_t index);
/* Adds what `from` selects to what `to` does. */
void pd_add_selection(PdHdf *h, hid_t from, hid_t to);

/* As H5Dread, for a dataset of any layout. Neither space may select single points. */
void pd_read_selected(PdHdf *h, hid_t dataset, hid_t type, hid_t memory, hid_t selection,
                      void *out);

#endif
