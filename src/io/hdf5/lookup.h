/* Finding what an option's DATA names. All local. */
#ifndef PD_LOOKUP_H
#define PD_LOOKUP_H

#include "io/hdf5/item.h"

/* DATA is /path, /table/COLUMN, /table:COLUMN or COLUMN, each perhaps after FILE:. A bare COLUMN is
 * sought first in the tables of `matrix`, which may be NULL. `option` is such as "fold-ids". */
PdItem pd_find_data(PdHdf *h, hid_t file, const char *data, const char *option,
                    const PdItem *matrix);
/* Whether DATA could mean one thing or another, according to the matrix. */
bool pd_depends_on_matrix(PdHdf *h, hid_t file, const char *data);
/* The heading that DATA gives if it could name a column of this frame; else NULL. */
const char *pd_heading_in(PdHdf *h, const PdItem *frame, const char *data);

/* Whether an option takes one value for each feature or group. */
static inline bool pd_is_per_feature(const char *option) {
    return pd_is_among(option, "names|groups|penalty-weights");
}

/* A frame, a dataset of records or a group of vectors, in the file of `beside`. */
PdItem pd_find_table(PdHdf *h, const PdItem *beside, const char *path);
/* It has no path if there is none. */
PdItem pd_find_column(PdHdf *h, const PdItem *table, const char *heading);

#endif
