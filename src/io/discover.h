/* Deciding what in a file is A, b and the columns' names, and which way round A lies. All local. */
#ifndef PD_DISCOVER_H
#define PD_DISCOVER_H

#include "base/options.h"
#include "io/item.h"

typedef struct {
    PdItem matrix, target, names; /* the last two may have no path */
    int feature_axis;
    const char *reason; /* for that axis */
    bool guessed;
} PdDiscovery;

/* `columns`, if not 0, is the number that a fitted model expects; b is then optional. */
PdDiscovery pd_discover(PdHdf *h, hid_t file, const PdOptions *options, int64_t columns);

/* Refuses an item that is not a numeric vector; or, unless `length` is 0, not of that length. */
void pd_require_vector(PdHdf *h, const PdItem *item, const char *role, int64_t length,
                       const char *unit);

#endif
