/* A scope for HDF5 calls. It silences HDF5's error stack, closes what was opened, and remembers the
 * first failure, so a function makes its calls and checks once. All local. */
#ifndef PD_HDF_H
#define PD_HDF_H

#include <hdf5.h>
#include <stdbool.h>
#include <sys/stat.h>

#include "base/arena.h"

enum { PD_MOST_HANDLES = 256 };

typedef struct {
    PdArena arena;
    pardal_code failure;
    const char *file; /* named in messages */
    hid_t handles[PD_MOST_HANDLES];
    int open_count;
    H5E_auto2_t callers_handler;
    void *callers_data;
    /* A file about to be replaced, and whether any data turned out to lie in it. */
    const struct stat *output;
    bool reads_output;
} PdHdf;

void pd_hdf_begin(PdHdf *h, const char *file);
pardal_code pd_hdf_end(PdHdf *h);

static inline pardal_code pd_hdf_code(const PdHdf *h) {
    return h->failure ? h->failure : h->arena.code;
}

/* Records bad input, unless something has failed already. The message follows the file's name. */
void pd_refuse(PdHdf *h, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* These take what an HDF5 call returned. */
bool pd_ok(PdHdf *h, int64_t status);
bool pd_yes(PdHdf *h, htri_t answer);
hid_t pd_keep(PdHdf *h, hid_t handle);
/* Closes what was kept since `open_count` was `mark`. */
void pd_release(PdHdf *h, int mark);

/* For reading, with no file lock. Explains a file that is missing or is not HDF5. */
hid_t pd_open_file(PdHdf *h, const char *path);
hid_t pd_file_access(PdHdf *h);
/* Notes the file that holds `object`, and returns its name. */
const char *pd_file_of(PdHdf *h, hid_t object);

/* Whether each link on the path exists; the last may still lead nowhere. */
bool pd_has_link(PdHdf *h, hid_t place, const char *path);
bool pd_has_attribute(PdHdf *h, hid_t object, const char *name);
/* "" where there is no such text. */
const char *pd_text_attribute(PdHdf *h, hid_t object, const char *name);
/* Reads a numeric attribute of at most `most` values, and returns how many it has; else 0. */
int pd_number_attribute(PdHdf *h, hid_t object, const char *name, double *values, int most);

/* Reads `count` strings of an attribute, or of a dataset's selection. NULL after a failure. */
const char **pd_read_strings(PdHdf *h, hid_t object, hid_t selection, int64_t count);

/* In lzf_filter.c. */
void pd_register_lzf(PdHdf *h);
/* In other_formats.c. Refuses a file that is not HDF5, saying what it is. */
void pd_refuse_other_format(PdHdf *h, const char *path);

#endif
