/* A large /path/dual passes through rank 0 a row at a time. Both collective. */
#ifndef PD_RESULT_DUALS_H
#define PD_RESULT_DUALS_H

#include <stdio.h>

#include "base/record.h"
#include "io/hdf5/hdf.h"

enum { PD_GROUP_BYTES = 32 };

/* Local. The group of one of many targets, as a prefix of its names. */
static inline const char *pd_target_group(int64_t target, char group[PD_GROUP_BYTES]) {
    snprintf(group, PD_GROUP_BYTES, "targets/%lld/", (long long)target);
    return group;
}

/* `h` and the result's `group` are rank 0's, and the other ranks have no `h`. A failure of the last
 * rows is left in it. */
pardal_code pd_write_duals(PdComm *comm, PdHdf *h, hid_t group, const PdSpreadTable *table);

/* `h` and the result's `group` are rank 0's. The shape is the dataset's. */
pardal_code pd_read_duals(PdComm *comm, PdHdf *h, hid_t group, const int64_t shape[2],
                          PdRecord *record);

#endif
