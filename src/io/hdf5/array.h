/* One numeric dataset of one or two dimensions. All local. */
#ifndef PD_ARRAY_H
#define PD_ARRAY_H

#include "io/hdf5/missing.h"

typedef struct {
    const char *path;
    hid_t dataset, space, transfer;
    int dimensions;
    int64_t shape[2], chunk[2]; /* a vector is one column; chunk is 0 for unchunked data */
    bool is_virtual, is_compressed, is_integer, is_signed, is_boolean;
    const char *type_name;
    size_t size;      /* of a stored entry */
    hid_t raw_type;   /* for entries that HDF5 converts slowly or not at all; else invalid */
    pardal_type type; /* the smallest that holds every value exactly, unless one is missing */
    PdEncoding encoding;
    PdMissing missing;
} PdArray;

static inline bool pd_is_packed(const PdArray *array) {
    return array->encoding.scale != 1 || array->encoding.offset != 0;
}

/* What is wrong with a dataset's type, such as "complex"; NULL for numbers. */
const char *pd_type_fault(PdHdf *h, hid_t dataset);

/* Its handles stay open until the scope releases them. */
PdArray pd_array_open(PdHdf *h, hid_t file, const char *path);

typedef struct {
    int64_t start[2], count[2];
} PdSlab;

/* Row-major, unpacked, with NaN for a missing value. Bytes come as they are stored.
 * An empty slab still makes the call. */
void pd_array_read(PdHdf *h, const PdArray *array, PdSlab slab, pardal_type type, void *out);
/* Whether a byte as pd_array_read gives it stands for a missing value. */
bool pd_is_missing_byte(const PdArray *array, unsigned char byte);
/* Takes no notice of missing values. Unsigned 64-bit numbers keep their bits. */
void pd_array_read_integers(PdHdf *h, const PdArray *array, PdSlab slab, int64_t *out);
/* Entries [first, first + count) of a vector that is stored either way round. */
PdSlab pd_vector_slab(const PdArray *array, int64_t first, int64_t count);

/* In storage.c. Refuses data that HDF5 would quietly read as zeros, or could not decode.
 * Sets the chunk shape of a virtual dataset to that of its sources. */
void pd_check_storage(PdHdf *h, PdArray *array);
/* Whether some chunks were never written, and so hold the fill value. */
bool pd_has_unwritten_chunks(PdHdf *h, const PdArray *array);

#endif
