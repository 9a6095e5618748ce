/* The long arrays of a path, which are spread over the ranks: its dual points and its coefficients.
 * All collective. `h` and the result's `group` are rank 0's. */
#ifndef PD_RESULT_PATH_H
#define PD_RESULT_PATH_H

#include <stdio.h>

#include "base/record.h"
#include "io/hdf5/hdf.h"
#include "io/spread_output.h"

enum { PD_GROUP_BYTES = 32 };

/* Local. The group of one of many targets, as a prefix of its names. */
static inline const char *pd_target_group(int64_t target, char group[PD_GROUP_BYTES]) {
    snprintf(group, PD_GROUP_BYTES, "targets/%lld/", (long long)target);
    return group;
}

/* Local. The type of a result's real numbers, or with two `parts` of its complex ones. */
hid_t pd_type_of_reals(PdHdf *h, int parts);

/* Writes those that the record has spread. The other ranks have no `h`. */
pardal_code pd_write_spread_path(PdSpreadOutput *to, PdHdf *h, hid_t group, const PdRecord *record);

/* These pass through rank 0 a piece at a time, as the file may be its alone. */
pardal_code pd_read_duals(PdComm *comm, PdHdf *h, hid_t group, const int64_t shape[2],
                          PdRecord *record);
/* Of lists of this length. Leaves them out if the record's path/w/indptr does not go with that. */
pardal_code pd_read_parts(PdComm *comm, PdHdf *h, hid_t group, int64_t length, PdRecord *record);

#endif
