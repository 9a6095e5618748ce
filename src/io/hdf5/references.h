/* The other files that a file refers to, and where HDF5 would find them. All local. */
#ifndef PD_REFERENCES_H
#define PD_REFERENCES_H

#include "io/hdf5/hdf.h"

/* One mapping of a virtual dataset. `found` is NULL if its file is nowhere. */
typedef struct {
    const char *file, *path, *found;
    bool is_pattern; /* the names stand for a series of sources */
} PdMapping;
PdMapping pd_find_mapping(PdHdf *h, hid_t creation, size_t index, const char *parent);

/* One run of a dataset's bytes in a raw file. */
typedef struct {
    const char *file;
    int64_t offset;
    uint64_t bytes;
} PdSegment;
PdSegment pd_find_segment(PdHdf *h, hid_t dataset, hid_t creation, int index);

/* Follows every external link, virtual dataset and raw file, whether a problem uses it or not. */
bool pd_hdf_refers_to(const char *path, const struct stat *file);

#endif
