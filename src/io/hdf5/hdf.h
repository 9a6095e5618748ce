/* A stack of open HDF5 handles. It silences HDF5's own error reports, closes what was opened, and
 * passes failures on to a scope. All local. */
#ifndef PD_HDF_H
#define PD_HDF_H

#include <hdf5.h>
#include <stdbool.h>
#include <sys/stat.h>

#include "io/scope.h"

enum { PD_MOST_HANDLES = 256 };

typedef struct {
    PdScope *scope;
    hid_t handles[PD_MOST_HANDLES];
    int open_count;
    H5E_auto2_t callers_handler;
    void *callers_data;
} PdHdf;

void pd_hdf_begin(PdHdf *h, PdScope *scope);
/* Ends the scope too. */
pardal_code pd_hdf_end(PdHdf *h);

static inline pardal_code pd_hdf_code(const PdHdf *h) {
    return pd_scope_code(h->scope);
}

static inline PdArena *pd_scratch(const PdHdf *h) {
    return &h->scope->arena;
}

/* These take what an HDF5 call returned. */
bool pd_ok(PdHdf *h, int64_t status);
bool pd_yes(PdHdf *h, htri_t answer);
hid_t pd_keep(PdHdf *h, hid_t handle);
/* Closes what was kept since `open_count` was `mark`. */
void pd_release(PdHdf *h, int mark);

/* For reading, with no file lock. Explains a file that is missing or is not HDF5. */
hid_t pd_open_file(PdHdf *h, const char *path);
hid_t pd_file_access(PdHdf *h);
/* The name of the file that holds `object`. */
const char *pd_file_of(PdHdf *h, hid_t object);

/* Whether each link on the path exists; the last may still lead nowhere. */
bool pd_has_link(PdHdf *h, hid_t place, const char *path);
/* Where a soft or external link leads. `file` is NULL for a soft one. */
typedef struct {
    const char *file, *path;
} PdLinkTarget;
PdLinkTarget pd_link_target(PdHdf *h, hid_t place, const char *name, const H5L_info_t *link);

/* Of an enumeration or a compound type. */
const char *pd_member_name(PdHdf *h, hid_t type, int index);

bool pd_has_attribute(PdHdf *h, hid_t object, const char *name);
/* "" where there is no such text. */
const char *pd_text_attribute(PdHdf *h, hid_t object, const char *name);
/* Reads a numeric attribute of at most `most` values, and returns how many it has; else 0. */
int pd_number_attribute(PdHdf *h, hid_t object, const char *name, double *values, int most);

/* Reads `count` strings of an attribute, or of a dataset's selection. NULL after a failure. */
const char **pd_read_strings(PdHdf *h, hid_t object, hid_t selection, int64_t count);

/* In lzf_filter.c. */
void pd_register_lzf(PdHdf *h);

#endif
