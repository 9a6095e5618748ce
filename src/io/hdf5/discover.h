/* Deciding what in a file is A, b and the columns' names, and which way round A lies. All local. */
#ifndef PD_DISCOVER_H
#define PD_DISCOVER_H

#include "base/options.h"
#include "io/hdf5/item.h"

typedef struct {
    PdItem matrix, target, names; /* the last two may have no path */
    int feature_axis;
    const char *reason; /* for that axis */
    const char *doubt;  /* a warning about it, or NULL */
} PdDiscovery;

PdDiscovery pd_discover(PdHdf *h, hid_t file, const PdSourceRequest *request);

/* Refuses an item that is not a vector of numbers or text; or, unless `length` is 0, not of that
 * length. */
void pd_require_vector(PdHdf *h, const PdItem *item, const char *role, int64_t length,
                       const char *unit);

#endif
