#include "io/hdf5/missing.h"

#include <string.h>

#include "base/number.h"
#include "base/spelling.h"

typedef struct {
    PdHdf *h;
    hid_t dataset;
    PdPacking encoding;
    H5T_class_t kind;
    size_t size;
    bool is_signed;
    PdMissing missing;
} Search;

PdMembers pd_list_members(PdHdf *h, hid_t type) {
    int mark = h->open_count, count = H5Tget_nmembers(type);
    if (!pd_ok(h, count)) return (PdMembers){0};
    hid_t base = pd_keep(h, H5Tget_super(type));
    PdMembers members = {count, pd_allocate(pd_scratch(h), count, sizeof(char *)),
                         pd_allocate_reals(pd_scratch(h), count), true};
    size_t size = H5Tget_size(type);
    pd_ok(h, size > 0 && size <= sizeof(double) ? 0 : -1);
    for (int k = 0; k < count && !pd_hdf_code(h); k++) {
        members.names[k] = pd_member_name(h, type, k);
        members.are_truths &= pd_is_among(members.names[k], "false|true|na");
        if (pd_ok(h, H5Tget_member_value(type, (unsigned)k, &members.values[k])))
            pd_ok(h, H5Tconvert(base, H5T_NATIVE_DOUBLE, 1, &members.values[k], NULL, H5P_DEFAULT));
    }
    pd_release(h, mark);
    return pd_hdf_code(h) ? (PdMembers){0} : members;
}

/* An attribute may be wider than the data, such as -999.9 in float64 beside float32. */
static double as_stored(const Search *search, double value) {
    if (search->kind == H5T_FLOAT && search->size == sizeof(float)) return (float)value;
    return pd_wrapped(search->encoding, value);
}

static void add_stored_code(PdHdf *h, PdMissing *missing, double code) {
    for (int k = 0; k < missing->count; k++)
        if (missing->codes[k] == code) return;
    if (missing->count == PD_MOST_MISSING_CODES)
        pd_refuse(h->scope, "a dataset has too many codes for a missing value; use one");
    else if (!isnan(code))
        missing->codes[missing->count++] = code;
}

static void add_code(Search *search, double code) {
    add_stored_code(search->h, &search->missing, as_stored(search, code));
}

void pd_add_missing(PdHdf *h, PdMissing *missing, PdMissing more) {
    for (int k = 0; k < more.count; k++) add_stored_code(h, missing, more.codes[k]);
    missing->least = fmax(missing->least, more.least);
    missing->most = fmin(missing->most, more.most);
}

static int add_attribute(Search *search, const char *name) {
    double codes[8 * PD_MOST_MISSING_CODES];
    int count =
        pd_number_attribute(search->h, search->dataset, name, codes, sizeof codes / sizeof *codes);
    if (count == 0) {
        codes[0] = pd_real_of(pd_text_attribute(search->h, search->dataset, name));
        count = !isnan(codes[0]);
    }
    for (int k = 0; k < count; k++) add_code(search, codes[k]);
    return count;
}

/* R's NA and pandas' NaT are the least integer, and most writers leave no mark of that. In one
 * byte it is an ordinary number, but for R's logicals. */
static void add_least_integer(Search *search) {
    PdHdf *h = search->h;
    if (search->kind != H5T_INTEGER || !search->is_signed || search->encoding.wrap != 0) return;
    if (search->size >= 4 ||
        (search->size == 1 &&
         (pd_has_attribute(h, search->dataset, "rhdf5-NA.OK") ||
          strcmp(pd_text_attribute(h, search->dataset, "storage.mode"), "logical") == 0)))
        add_code(search, -ldexp(1, 8 * (int)search->size - 1));
}

/* hdf5r gives a logical the member NA, and writes a factor's NA as a number past its members. */
static void add_members(Search *search) {
    PdMembers members = pd_list_members(search->h, search->encoding.type);
    PdMissing outside = {.least = INFINITY, .most = -INFINITY};
    for (int k = 0; k < members.count; k++) {
        if (strcmp(members.names[k], "NA") == 0) add_code(search, members.values[k]);
        outside.least = fmin(outside.least, members.values[k]);
        outside.most = fmax(outside.most, members.values[k]);
    }
    if (members.count > 0 && !members.are_truths)
        pd_add_missing(search->h, &search->missing, outside);
}

static bool is_from_netcdf(const Search *search) {
    return pd_has_attribute(search->h, search->dataset, "_Netcdf4Coordinates") ||
           pd_yes(search->h, H5Aexists_by_name(search->dataset, "/", "_NCProperties", H5P_DEFAULT));
}

/* Where netCDF made the dataset, HDF5's own fill value marks what was masked or never written. So
 * do the NC_FILL_ constants, for all but bytes. Early netCDF left no mark but dimension scales. */
static void add_netcdf_fills(Search *search) {
    PdHdf *h = search->h;
    int bits = 8 * (int)search->size;
    bool is_certain = is_from_netcdf(search), is_real = search->kind == H5T_FLOAT;
    if (!is_real && search->kind != H5T_INTEGER) return;
    if (bits > 8 && (is_certain || ((is_real || search->is_signed) &&
                                    pd_has_attribute(h, search->dataset, "DIMENSION_LIST"))))
        add_code(search, is_real             ? 0x1.ep122
                         : search->is_signed ? 1 - ldexp(1, bits - 1)
                                             : ldexp(1, bits) - 1);
    if (!is_certain) return;
    hid_t creation = pd_keep(h, H5Dget_create_plist(search->dataset));
    H5D_fill_value_t defined = H5D_FILL_VALUE_UNDEFINED;
    double fill = 0;
    if (pd_ok(h, H5Pfill_value_defined(creation, &defined)) &&
        defined == H5D_FILL_VALUE_USER_DEFINED &&
        pd_ok(h, H5Pget_fill_value(creation, H5T_NATIVE_DOUBLE, &fill)))
        add_code(search, fill);
}

/* Reads bounds in stored numbers. Reals beside packed integers are in unpacked ones. */
static bool read_bounds(const Search *search, const char *name, double *bounds, int count) {
    PdHdf *h = search->h;
    PdPacking encoding = search->encoding;
    double given[2];
    if (pd_number_attribute(h, search->dataset, name, given, count) != count) return false;
    hid_t type = pd_keep(h, H5Aget_type(pd_keep(h, H5Aopen(search->dataset, name, H5P_DEFAULT))));
    H5T_class_t kind = H5Tget_class(type);
    bool unpacked = pd_ok(h, kind) && kind == H5T_FLOAT && search->kind == H5T_INTEGER &&
                    pd_is_packed(encoding);
    for (int k = 0; k < count; k++)
        bounds[k] = unpacked ? round((given[k] - encoding.offset) / encoding.scale)
                             : as_stored(search, given[k]);
    return true;
}

static void find_valid_range(Search *search) {
    double bounds[] = {-INFINITY, INFINITY};
    if (!read_bounds(search, "valid_range", bounds, 2)) {
        read_bounds(search, "valid_min", &bounds[0], 1);
        read_bounds(search, "valid_max", &bounds[1], 1);
    }
    search->missing.least = bounds[bounds[0] > bounds[1]];
    search->missing.most = bounds[!(bounds[0] > bounds[1])];
}

PdPacking pd_find_encoding(PdHdf *h, hid_t dataset, hid_t type) {
    PdPacking encoding = {type, 1, 0, 0};
    pd_number_attribute(h, dataset, "scale_factor", &encoding.scale, 1);
    pd_number_attribute(h, dataset, "add_offset", &encoding.offset, 1);
    const char *is_unsigned = pd_text_attribute(h, dataset, "_Unsigned");
    if (!pd_is_among(is_unsigned, "true|false")) return encoding;
    H5T_class_t kind = H5Tget_class(type);
    if (!pd_ok(h, kind) || kind != H5T_INTEGER) return encoding;
    H5T_sign_t sign = H5Tget_sign(type);
    size_t size = H5Tget_size(type);
    if (pd_ok(h, sign) && pd_ok(h, size ? 0 : -1) &&
        pd_is_among(is_unsigned, sign == H5T_SGN_NONE ? "false" : "true"))
        encoding.wrap = ldexp(sign == H5T_SGN_NONE ? -1 : 1, 8 * (int)size);
    /* As float64, such a number would lose the digits that the wrapping leaves. */
    if (encoding.wrap < 0 && size > 4)
        pd_refuse(h->scope,
                  "a dataset of %zu-bit unsigned integers has _Unsigned = \"false\"; "
                  "store it as signed integers",
                  8 * size);
    return encoding;
}

PdMissing pd_find_missing(PdHdf *h, hid_t dataset, PdPacking encoding) {
    int mark = h->open_count;
    Search search = {h,
                     dataset,
                     encoding,
                     H5Tget_class(encoding.type),
                     H5Tget_size(encoding.type),
                     .is_signed = false};
    pd_ok(h, search.kind < 0 || search.size == 0 ? -1 : 0);
    H5T_sign_t sign = search.kind == H5T_INTEGER ? H5Tget_sign(encoding.type) : H5T_SGN_NONE;
    search.is_signed = pd_ok(h, sign) && sign != H5T_SGN_NONE;
    if (!add_attribute(&search, "_FillValue")) add_netcdf_fills(&search);
    add_attribute(&search, "missing_value");
    add_least_integer(&search);
    find_valid_range(&search);
    if (search.kind == H5T_ENUM) add_members(&search);
    pd_release(h, mark);
    return search.missing;
}

bool pd_can_miss(const PdMissing *missing) {
    return missing->count > 0 || missing->least > -INFINITY || missing->most < INFINITY;
}
