#include "io/hdf5/array.h"

#include <math.h>
#include <string.h>

#include "base/vector.h"
#include "io/hdf5/virtual.h"
#include "store/arrays.h"

static void find_type(PdHdf *h, PdArray *array) {
    hid_t type = array->encoding.type;
    H5T_class_t kind = H5Tget_class(type);
    array->size = H5Tget_size(type);
    pd_ok(h, kind < 0 || array->size == 0 ? -1 : 0);
    H5T_sign_t sign = kind == H5T_INTEGER || kind == H5T_ENUM ? H5Tget_sign(type) : H5T_SGN_NONE;
    array->is_signed = pd_ok(h, sign) && sign != H5T_SGN_NONE;
    array->is_integer = kind != H5T_FLOAT;
    array->type = array->size <= (array->is_integer ? 2 : 4) ? PARDAL_FLOAT32 : PARDAL_FLOAT64;
    if (array->is_integer && array->size == 1)
        array->type = array->is_signed ? PARDAL_INT8 : PARDAL_UINT8;
    const char *family = kind == H5T_FLOAT     ? "float"
                         : kind != H5T_INTEGER ? "enum"
                         : array->is_signed    ? "int"
                                               : "uint";
    array->type_name = *family == 'e' && array->size == 1
                           ? "bool"
                           : pd_sprintf(pd_scratch(h), "%s%zu", family, 8 * array->size);
    if (array->encoding.wrap != 0 && array->size == 1)
        array->type = array->is_signed ? PARDAL_UINT8 : PARDAL_INT8;
    if (pd_is_packed(array->encoding)) array->type = PARDAL_FLOAT64;
    array->is_boolean = kind == H5T_BITFIELD;
    if (array->is_integer && kind != H5T_INTEGER && array->size == 1) array->raw_type = type;
    if (kind == H5T_FLOAT && array->size == 2 && H5Tget_ebias(type) == 15) {
        array->raw_type = pd_keep(h, H5Tcopy(type));
        pd_ok(h, H5Tset_order(array->raw_type, H5Tget_order(H5T_NATIVE_FLOAT)));
    }
}

/* Each part is held as it would be by itself, but never as a byte. */
static void find_complex_type(PdHdf *h, PdArray *array) {
    hid_t type = array->encoding.type = array->field.type;
    array->size = H5Tget_size(type);
    array->type = PARDAL_COMPLEX64;
    for (unsigned k = 0; k < 2; k++) {
        hid_t part = pd_keep(h, H5Tget_member_type(type, k));
        size_t size = H5Tget_size(part);
        H5T_class_t kind = H5Tget_class(part);
        pd_ok(h, kind < 0 || size == 0 || array->size == 0 ? -1 : 0);
        if (size > (kind == H5T_FLOAT ? 4 : 2)) array->type = PARDAL_COMPLEX128;
        array->type_name = kind == H5T_FLOAT
                               ? pd_sprintf(pd_scratch(h), "complex%zu", 16 * size)
                               : pd_sprintf(pd_scratch(h), "complex int%zu", 8 * size);
    }
    array->missing = PD_NOTHING_MISSING;
    static const char *const encodings[] = {"scale_factor", "add_offset", "_FillValue",
                                            "missing_value"};
    for (size_t k = 0; k < sizeof encodings / sizeof *encodings; k++)
        if (pd_has_attribute(h, array->dataset, encodings[k]))
            pd_refuse(
                h->scope,
                "%s is complex, and has the attribute %s; store its values as they are, with NaN "
                "for a missing one",
                array->path, encodings[k]);
}

/* Reads follow the chunks, so a compressed dataset needs only its latest one kept, however large.
 */
static hid_t open_with_cache(PdHdf *h, hid_t file, PdArray *array) {
    int mark = h->open_count;
    hid_t creation = pd_keep(h, H5Dget_create_plist(pd_open_object(h, file, array->path)));
    H5D_layout_t layout = H5Pget_layout(creation);
    int filters = H5Pget_nfilters(creation), segments = H5Pget_external_count(creation);
    hsize_t chunk[H5S_MAX_RANK] = {1, 1};
    if (pd_ok(h, layout) && pd_ok(h, filters) && layout == H5D_CHUNKED &&
        pd_ok(h, H5Pget_chunk(creation, H5S_MAX_RANK, chunk)))
        for (int axis = 0; axis < 2; axis++) array->chunk[axis] = (int64_t)chunk[axis];
    array->is_virtual = layout == H5D_VIRTUAL;
    array->is_external = pd_ok(h, segments) && segments > 0;
    array->is_compressed = filters > 0;
    pd_release(h, mark);
    /* HDF5 1.10 leaks this list if the dataset fails to open, and then crashes as it shuts down. */
    if (!array->is_compressed || pd_hdf_code(h)) return pd_open_object(h, file, array->path);
    hid_t access = pd_keep(h, H5Pcreate(H5P_DATASET_ACCESS));
    pd_ok(h, H5Pset_elink_fapl(access, pd_file_access(h)));
    pd_ok(h, H5Pset_chunk_cache(access, 1, SIZE_MAX / 4, 1));
    return pd_keep(h, H5Dopen2(file, array->path, access));
}

PdArray pd_array_open(PdHdf *h, hid_t file, const char *path, const char *field) {
    PdArray array = {.path = path,
                     .raw_type = H5I_INVALID_HID,
                     .transfer = H5P_DEFAULT,
                     .encoding = {.scale = 1},
                     .type_name = ""};
    if (!pd_has_link(h, file, path))
        pd_refuse(h->scope, "%s is missing; the file is incomplete, so write it again", path);
    array.dataset = open_with_cache(h, file, &array);
    array.space = pd_keep(h, H5Dget_space(array.dataset));
    hsize_t shape[H5S_MAX_RANK] = {1, 1};
    array.dimensions = H5Sget_simple_extent_dims(array.space, shape, NULL);
    array.field = pd_open_field(h, array.dataset, field);
    const char *fault = pd_ok(h, array.dimensions) ? pd_type_fault(h, array.field.type) : NULL;
    array.is_complex = fault && !field && strcmp(fault, "complex") == 0;
    if (array.is_complex) fault = NULL;
    if (fault || array.dimensions > (field ? 1 : 2))
        pd_refuse(h->scope, "%s is %s; pardal needs real numbers", path,
                  fault ? fault : "neither a vector nor a matrix");
    if (pd_hdf_code(h)) return array;
    for (int axis = 0; axis < 2; axis++) array.shape[axis] = (int64_t)shape[axis];
    /* Records are read whole, so their reads should be as wide as they are. */
    if (field) array.shape[1] = array.chunk[1] = array.field.width;
    if (array.is_complex) {
        find_complex_type(h, &array);
        return array;
    }
    array.encoding = pd_find_encoding(h, array.dataset, array.field.type);
    find_type(h, &array);
    array.missing = pd_find_missing(h, array.dataset, array.encoding);
    return array;
}

void pd_array_check(PdHdf *h, PdArray *array, PdCheck check) {
    PdSources sources = pd_check_dataset(h, array->dataset, array->path, check);
    if (!array->is_virtual || array->field.name) return;
    memcpy(array->chunk, sources.chunk, sizeof array->chunk);
    array->has_narrow_sources = sources.are_narrow;
    if (sources.packed && !pd_is_packed(array->encoding) && array->encoding.wrap == 0)
        pd_refuse(h->scope,
                  "%s is virtual, and lacks the scale_factor, add_offset or _Unsigned of its "
                  "source %s; give it the same attributes",
                  array->path, sources.packed);
    for (int k = 0; k < sources.missing.count && array->type == PARDAL_FLOAT32; k++)
        sources.missing.codes[k] = (float)sources.missing.codes[k];
    pd_add_missing(h, &array->missing, sources.missing);
}

PdSlab pd_vector_slab(const PdArray *array, int64_t first, int64_t count) {
    return array->shape[1] == 1 ? (PdSlab){{first, 0}, {count, 1}}
                                : (PdSlab){{0, first}, {1, count}};
}

static bool read_entries(PdHdf *h, const PdArray *array, PdSlab slab, hid_t type, void *out) {
    int mark = h->open_count;
    hsize_t start[] = {(hsize_t)slab.start[0], (hsize_t)slab.start[1]},
            count[] = {(hsize_t)slab.count[0], (hsize_t)slab.count[1]};
    /* HDF5 maps chunks quickly only where memory and file have the same rank. */
    hid_t memory =
        pd_keep(h, H5Screate_simple(array->dimensions ? array->dimensions : 1, count, NULL));
    if (count[0] * count[1] == 0)
        pd_ok(h, H5Sselect_none(array->space) | H5Sselect_none(memory));
    else
        pd_ok(h, array->dimensions
                     ? H5Sselect_hyperslab(array->space, H5S_SELECT_SET, start, NULL, count, NULL)
                     : H5Sselect_all(array->space));
    /* A collective read must be joined even by a rank that has just failed. */
    if (array->transfer != H5P_DEFAULT && pd_hdf_code(h) && H5Sselect_none(array->space) >= 0)
        H5Dread(array->dataset, type, array->space, array->space, array->transfer, out);
    if (!pd_hdf_code(h) && array->is_virtual)
        pd_read_selected(h, array->dataset, type, memory, array->space, out);
    else if (!pd_hdf_code(h))
        pd_ok(h, H5Dread(array->dataset, type, memory, array->space, array->transfer, out));
    pd_release(h, mark);
    return !pd_hdf_code(h);
}

static bool read_records(PdHdf *h, const PdArray *array, PdSlab slab, hid_t type, char *out) {
    enum { PIECE = 1 << 18 };
    int mark = h->open_count;
    int64_t width = array->field.width, most = pd_min(slab.count[0], 1 + PIECE / width);
    size_t size = H5Tget_size(type), bytes = (size_t)slab.count[1] * size;
    hid_t record = pd_field_memory_type(h, array->field, type);
    char *records = pd_ok(h, size ? 0 : -1) ? pd_allocate(pd_scratch(h), most * width, size) : NULL;
    for (int64_t first = 0; records && first < slab.count[0]; first += most) {
        PdSlab rows = {{slab.start[0] + first, 0}, {pd_min(most, slab.count[0] - first), 1}};
        if (!read_entries(h, array, rows, record, records)) break;
        for (int64_t i = 0; i < rows.count[0]; i++)
            memcpy(out + (size_t)(first + i) * bytes,
                   records + (size_t)(i * width + slab.start[1]) * size, bytes);
    }
    pd_free(pd_scratch(h), records);
    pd_release(h, mark);
    return !pd_hdf_code(h);
}

static bool read_slab(PdHdf *h, const PdArray *array, PdSlab slab, hid_t type, void *out) {
    slab.start[1] += array->first_column;
    return array->field.name && !pd_hdf_code(h) ? read_records(h, array, slab, type, out)
                                                : read_entries(h, array, slab, type, out);
}

static float from_half(uint16_t bits) {
    uint32_t shifted = (uint32_t)(bits & 0x7fff) << 13;
    float magnitude = 0;
    memcpy(&magnitude, &shifted, sizeof magnitude);
    magnitude = (bits & 0x7c00) != 0x7c00 ? magnitude * 0x1p112F : bits & 0x3ff ? NAN : INFINITY;
    return bits & 0x8000 ? -magnitude : magnitude;
}

static inline double unpack(const PdArray *array, double value) {
    value = pd_wrapped(array->encoding, value);
    if (pd_is_missing(&array->missing, value)) return NAN;
    return pd_is_packed(array->encoding) ? value * array->encoding.scale + array->encoding.offset
                                         : value;
}

static inline double from_byte(const PdArray *array, unsigned char byte) {
    return array->is_signed && byte > INT8_MAX ? byte - 256 : byte;
}

bool pd_is_missing_byte(const PdArray *array, unsigned char byte) {
    return isnan(unpack(array, from_byte(array, byte)));
}

hid_t pd_array_memory_type(PdHdf *h, const PdArray *array, pardal_type type) {
    if (array->is_complex != pd_traits(type)->is_complex)
        pd_refuse(h->scope, "%s is %s; pardal needs %s numbers there", array->path,
                  array->is_complex ? "complex" : "real", array->is_complex ? "real" : "complex");
    if (array->is_complex && !pd_hdf_code(h))
        return pd_complex_type(h, array->encoding.type,
                               type == PARDAL_COMPLEX64 ? H5T_NATIVE_FLOAT : H5T_NATIVE_DOUBLE);
    if (array->raw_type >= 0) return array->raw_type;
    if (pd_type_size(type) == 1) return array->is_signed ? H5T_NATIVE_INT8 : H5T_NATIVE_UINT8;
    return type == PARDAL_FLOAT32 ? H5T_NATIVE_FLOAT : H5T_NATIVE_DOUBLE;
}

void pd_array_read(PdHdf *h, const PdArray *array, PdSlab slab, pardal_type type, void *out) {
    bool raw = array->raw_type >= 0, single = type == PARDAL_FLOAT32;
    int mark = h->open_count;
    bool is_read = read_slab(h, array, slab, pd_array_memory_type(h, array, type), out);
    pd_release(h, mark);
    if (!is_read || pd_type_size(type) == 1 || array->is_complex) return;
    if (!raw && !pd_is_packed(array->encoding) && array->encoding.wrap == 0 &&
        !pd_can_miss(&array->missing))
        return;
    /* Backwards, as raw entries are narrower than what replaces them. */
    for (int64_t k = slab.count[0] * slab.count[1] - 1; k >= 0; k--) {
        uint16_t bits = 0;
        if (raw && array->size == 2) memcpy(&bits, (char *)out + 2 * k, sizeof bits);
        double stored = !raw               ? (single ? ((float *)out)[k] : ((double *)out)[k])
                        : array->size == 2 ? from_half(bits)
                                           : from_byte(array, ((unsigned char *)out)[k]);
        if (single)
            ((float *)out)[k] = (float)unpack(array, stored);
        else
            ((double *)out)[k] = unpack(array, stored);
    }
}

void pd_array_read_integers(PdHdf *h, const PdArray *array, PdSlab slab, int64_t *out) {
    if (array->is_integer && array->raw_type < 0 && !pd_is_packed(array->encoding) &&
        array->encoding.wrap >= 0) {
        read_slab(h, array, slab, array->is_signed ? H5T_NATIVE_INT64 : H5T_NATIVE_UINT64, out);
        return;
    }
    pd_array_read(h, array, slab, PARDAL_FLOAT64, out);
    for (int64_t k = 0; k < slab.count[0] * slab.count[1] && !pd_hdf_code(h); k++) {
        double value = 0;
        memcpy(&value, &out[k], sizeof value);
        if (value == floor(value) && fabs(value) < 0x1p63)
            out[k] = (int64_t)value;
        else
            pd_refuse(h->scope, "%s has %g at entry %lld; give a whole number for each entry",
                      array->path, value, (long long)slab.start[0] + (long long)slab.start[1] + k);
    }
}
