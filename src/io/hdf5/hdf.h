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
    hid_t links; /* follows an external link with no file lock, which HDF5 would take by itself */
    const char *checked_file; /* needs no second warning that it is being written */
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
hid_t pd_open_object(PdHdf *h, hid_t place, const char *path);
H5I_type_t pd_kind_of(PdHdf *h, hid_t object);
/* The name of the file that holds `object`. */
const char *pd_file_of(PdHdf *h, hid_t object);

bool pd_is_same_file(const char *path, const char *other);

/* Whether a program holds HDF5's lock for writing. */
bool pd_is_being_written(const char *path);
void pd_doubt_writer(PdHdf *h, const char *path);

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

/* The path of what an attribute refers to; NULL if there is none. Of a list of references for each
 * axis, that of the first for `axis`. */
const char *pd_reference_attribute(PdHdf *h, hid_t object, const char *name, int axis);

/* Room for strings of a stored type. Read into `buffer` as `type`, then call pd_finish_strings. */
typedef struct {
    hid_t type;
    void *buffer;
    const char **texts;
    int64_t count;
    size_t width; /* 0 where lengths vary */
} PdStrings;
PdStrings pd_prepare_strings(PdHdf *h, hid_t stored, int64_t count);
/* NULL after a failure. */
const char **pd_finish_strings(PdHdf *h, PdStrings strings);
/* All `count` strings of an attribute or a dataset. */
const char **pd_read_strings(PdHdf *h, hid_t object, int64_t count);

/* In lzf_filter.c. */
void pd_register_lzf(PdHdf *h);

#endif
