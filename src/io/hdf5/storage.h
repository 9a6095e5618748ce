/* Finding the bytes that were never stored, for which HDF5 would give zeros. All local. */
#ifndef PD_STORAGE_H
#define PD_STORAGE_H

#include "io/hdf5/missing.h"

typedef enum {
    PD_UNCHECKED,
    PD_MAY_HAVE_GAPS, /* unwritten chunks get a warning: writers skip a matrix's zeros on purpose */
    PD_MUST_BE_WHOLE, /* they are refused, unless the writer chose a fill value */
} PdCheck;

/* What the datasets behind a virtual one say of its entries. */
typedef struct {
    int64_t chunk[2];
    bool are_narrow; /* the first fills under half of each stored row */
    PdMissing missing;
    const char *packed; /* one that has a scale or an offset; else NULL */
} PdSources;

/* Refuses data that is not all there, or cannot be decoded. Warns of a file that is being written.
 */
PdSources pd_check_dataset(PdHdf *h, hid_t dataset, const char *name, PdCheck check);

#endif
