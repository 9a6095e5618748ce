/* One numeric dataset of one or two dimensions, or a field of its records. All local. */
#ifndef PD_ARRAY_H
#define PD_ARRAY_H

#include "io/hdf5/field.h"
#include "io/hdf5/storage.h"

typedef struct {
    const char *path;
    hid_t dataset, space, transfer;
    int dimensions;
    int64_t shape[2], chunk[2]; /* a vector is one column; chunk is 0 for unchunked data */
    PdField field;
    int64_t first_column; /* in the dataset or field, of an array that is one column of it */
    bool is_virtual, has_narrow_sources, is_external, is_compressed, is_integer, is_signed,
        is_boolean, is_complex;
    const char *type_name;
    size_t size;      /* of a stored entry */
    hid_t raw_type;   /* for entries that HDF5 converts slowly or not at all; else invalid */
    pardal_type type; /* the smallest that holds every value exactly, unless one is missing */
    PdPacking encoding;
    PdMissing missing;
} PdArray;

/* Its handles stay open until the scope releases them. `field` may be NULL. */
PdArray pd_array_open(PdHdf *h, hid_t file, const char *path, const char *field);
/* A virtual array takes on its sources' chunk shape and codes for a missing value. */
void pd_array_check(PdHdf *h, PdArray *array, PdCheck check);

typedef struct {
    int64_t start[2], count[2];
} PdSlab;

/* The type with which HDF5 reads it as floats or bytes of `type`. */
hid_t pd_array_memory_type(PdHdf *h, const PdArray *array, pardal_type type);
/* `type` is complex if the array is. Row-major, unpacked, with NaN for a missing value. Bytes come
 * as they are stored. An empty slab still makes the call. */
void pd_array_read(PdHdf *h, const PdArray *array, PdSlab slab, pardal_type type, void *out);
/* Whether a byte as pd_array_read gives it stands for a missing value. */
bool pd_is_missing_byte(const PdArray *array, unsigned char byte);
/* Takes no notice of missing values. Unsigned 64-bit numbers keep their bits. */
void pd_array_read_integers(PdHdf *h, const PdArray *array, PdSlab slab, int64_t *out);
/* Entries [first, first + count) of a vector that is stored either way round. */
PdSlab pd_vector_slab(const PdArray *array, int64_t first, int64_t count);

#endif
