/* The stored numbers that stand for a missing value. All local. */
#ifndef PD_MISSING_H
#define PD_MISSING_H

#include <math.h>

#include "io/hdf5/hdf.h"

enum { PD_MOST_MISSING_CODES = 16 };

typedef struct {
    double codes[PD_MOST_MISSING_CODES];
    int count;
    double least, most; /* what lies beyond these is missing too */
} PdMissing;

#define PD_NOTHING_MISSING ((PdMissing){.least = -INFINITY, .most = INFINITY})

/* How a dataset's entries are stored, and netCDF's packing: a value is stored * scale + offset,
 * after `wrap` is added to one whose sign the attribute _Unsigned changes. */
typedef struct {
    hid_t type;
    double scale, offset, wrap;
} PdPacking;

PdPacking pd_find_encoding(PdHdf *h, hid_t dataset, hid_t type);

static inline bool pd_is_packed(PdPacking encoding) {
    return encoding.scale != 1 || encoding.offset != 0;
}

static inline double pd_wrapped(PdPacking encoding, double stored) {
    bool wraps =
        encoding.wrap >= 0 ? stored < 0 : stored >= -encoding.wrap / 2 && stored < -encoding.wrap;
    return wraps ? stored + encoding.wrap : stored;
}

/* In stored numbers, after wrapping. */
PdMissing pd_find_missing(PdHdf *h, hid_t dataset, PdPacking encoding);

void pd_add_missing(PdHdf *h, PdMissing *missing, PdMissing more);
bool pd_can_miss(const PdMissing *missing);

static inline bool pd_is_missing(const PdMissing *missing, double stored) {
    for (int k = 0; k < missing->count; k++)
        if (stored == missing->codes[k]) return true;
    return stored < missing->least || stored > missing->most;
}

/* The members of an enumeration, of which there are `count`. */
typedef struct {
    int count;
    const char **names;
    double *values;
    bool are_truths; /* FALSE and TRUE, and perhaps NA */
} PdMembers;
PdMembers pd_list_members(PdHdf *h, hid_t type);

#endif
