/* The entries of a dataset, or of one field of its records. All local. */
#ifndef PD_FIELD_H
#define PD_FIELD_H

#include "io/hdf5/hdf.h"

typedef struct {
    const char *name; /* NULL for whole entries */
    hid_t type;       /* of an entry */
    int64_t width;    /* entries in a record */
    bool is_array;
} PdField;

/* The names of a dataset's fields; none unless it holds records. */
const char **pd_list_fields(PdHdf *h, hid_t dataset, int *count);
PdField pd_open_field(PdHdf *h, hid_t dataset, const char *name);
/* The type with which HDF5 reads just this field, as entries of `type`. */
hid_t pd_field_memory_type(PdHdf *h, PdField field, hid_t type);

/* Whether the type is a pair of numbers, named as the parts of a complex one. */
bool pd_is_complex_type(PdHdf *h, hid_t type);
/* Two of `number`, the real part first, named as in `stored`; or as by h5py if that is invalid. */
hid_t pd_complex_type(PdHdf *h, hid_t stored, hid_t number);

/* What is wrong with a type, such as "complex"; NULL for real numbers. */
const char *pd_type_fault(PdHdf *h, hid_t type);

#endif
