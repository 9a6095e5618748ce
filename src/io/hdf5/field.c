#include "io/hdf5/field.h"

#include <string.h>

#include "base/spelling.h"

static const char **list_members(PdHdf *h, hid_t type, int *count) {
    H5T_class_t kind = H5Tget_class(type);
    *count = pd_ok(h, kind) && kind == H5T_COMPOUND ? H5Tget_nmembers(type) : 0;
    const char **names =
        pd_ok(h, *count) ? pd_allocate(pd_scratch(h), *count, sizeof *names) : NULL;
    for (int k = 0; names && k < *count; k++) names[k] = pd_member_name(h, type, k);
    if (pd_hdf_code(h)) *count = 0;
    return names;
}

const char **pd_list_fields(PdHdf *h, hid_t dataset, int *count) {
    int mark = h->open_count;
    const char **names = list_members(h, pd_keep(h, H5Dget_type(dataset)), count);
    pd_release(h, mark);
    return names;
}

PdField pd_open_field(PdHdf *h, hid_t dataset, const char *name) {
    PdField field = {name, pd_keep(h, H5Dget_type(dataset)), 1, false};
    if (!name) return field;
    int index = H5Tget_member_index(field.type, name);
    if (!pd_ok(h, index)) return field;
    field.type = pd_keep(h, H5Tget_member_type(field.type, (unsigned)index));
    H5T_class_t kind = H5Tget_class(field.type);
    if (!pd_ok(h, kind) || kind != H5T_ARRAY) return field;
    hsize_t shape[H5S_MAX_RANK] = {1};
    int dimensions = H5Tget_array_dims2(field.type, shape);
    if (!pd_ok(h, dimensions) || dimensions != 1) return field;
    return (PdField){name, pd_keep(h, H5Tget_super(field.type)), (int64_t)shape[0], true};
}

hid_t pd_field_memory_type(PdHdf *h, PdField field, hid_t type) {
    if (!field.name) return type;
    if (field.is_array)
        type = pd_keep(h, H5Tarray_create2(type, 1, &(hsize_t){(hsize_t)field.width}));
    hid_t record = pd_keep(h, H5Tcreate(H5T_COMPOUND, H5Tget_size(type)));
    pd_ok(h, H5Tinsert(record, field.name, 0, type));
    return record;
}

/* Gives the names of the real and the imaginary part, in whichever order they are stored. */
static bool find_parts(PdHdf *h, hid_t type, const char *parts[2]) {
    int count = 0;
    const char **names = list_members(h, type, &count);
    parts[0] = parts[1] = NULL;
    for (int k = 0; count == 2 && k < count; k++) {
        H5T_class_t kind = H5Tget_member_class(type, (unsigned)k);
        if (!pd_ok(h, kind) || (kind != H5T_FLOAT && kind != H5T_INTEGER)) continue;
        if (pd_is_among(names[k], "r|re|real")) parts[0] = names[k];
        if (pd_is_among(names[k], "i|im|imag|imaginary")) parts[1] = names[k];
    }
    return parts[0] && parts[1];
}

bool pd_is_complex_type(PdHdf *h, hid_t type) {
    return find_parts(h, type, (const char *[2]){0});
}

hid_t pd_complex_type(PdHdf *h, hid_t stored, hid_t number) {
    const char *parts[] = {"r", "i"};
    if (stored >= 0 && !pd_ok(h, find_parts(h, stored, parts) ? 0 : -1)) return H5I_INVALID_HID;
    size_t size = H5Tget_size(number);
    hid_t type = pd_keep(h, H5Tcreate(H5T_COMPOUND, 2 * size));
    for (size_t k = 0; k < 2; k++) pd_ok(h, H5Tinsert(type, parts[k], k * size, number));
    return type;
}

const char *pd_type_fault(PdHdf *h, hid_t type) {
    H5T_class_t kind = H5Tget_class(type);
    if (!pd_ok(h, kind) || kind == H5T_INTEGER || kind == H5T_FLOAT || kind == H5T_ENUM)
        return NULL;
    if (kind == H5T_BITFIELD && H5Tget_size(type) == 1) return NULL;
    if (kind == H5T_STRING) return "text";
    if (kind == H5T_VLEN) return "text or Python objects";
    if (kind != H5T_COMPOUND) return "not numeric";
    return pd_is_complex_type(h, type) ? "complex" : "a table of records";
}
