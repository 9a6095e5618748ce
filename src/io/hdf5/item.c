#include "io/hdf5/item.h"

#include <string.h>

#include "io/hdf5/pandas.h"
#include "io/hdf5/single_cell.h"

const char *pd_child_path(PdHdf *h, const PdItem *item, const char *name) {
    return pd_take_format(pd_scratch(h), "%s/%s", item->path[1] ? item->path : "", name);
}

static bool is(const char *text, const char *other) {
    return strcmp(text, other) == 0;
}

static void describe_dataset(PdHdf *h, PdItem *item, hid_t dataset, const char *path) {
    hsize_t shape[H5S_MAX_RANK] = {1, 1};
    hid_t space = pd_keep(h, H5Dget_space(dataset));
    item->form = PD_DENSE;
    item->values = path;
    item->dimensions = H5Sget_simple_extent_dims(space, shape, NULL);
    H5S_class_t extent = H5Sget_simple_extent_type(space);
    if (!pd_ok(h, item->dimensions) || !pd_ok(h, extent)) return;
    for (int axis = 0; axis < 2; axis++)
        item->shape[axis] = shape[axis] < INT64_MAX ? (int64_t)shape[axis] : INT64_MAX;
    PdField field = pd_open_field(h, dataset, item->field);
    item->fault = pd_type_fault(h, field.type);
    item->is_text = item->fault && is(item->fault, "text");
    if (item->field && item->dimensions != 1)
        item->fault = "part of an array of records", item->is_text = false;
    if (field.is_array) item->dimensions = 2, item->shape[1] = field.width;
    if (item->dimensions > 2)
        item->fault = pd_take_format(pd_scratch(h), "%d-D (%d dimensions)", item->dimensions,
                                     item->dimensions);
    if (extent == H5S_NULL || shape[0] == 0 || shape[1] == 0) item->fault = "empty";
    if (item->frame.path) return;
    if (pd_has_attribute(h, dataset, "MATLAB_empty") ||
        pd_has_attribute(h, dataset, "OCTAVE_EMPTY_MATRIX"))
        item->fault = "empty";
    item->is_index = is(pd_text_attribute(h, dataset, "CLASS"), "DIMENSION_SCALE");
    if (pd_has_attribute(h, dataset, "DIMENSION_LIST")) item->writer = "netCDF-4";
}

void pd_describe_child(PdHdf *h, PdItem *item, const char *name) {
    const char *path = pd_child_path(h, item, name);
    int mark = h->open_count;
    bool exists = strchr(name, '/') ? pd_has_link(h, item->file, path)
                                    : pd_yes(h, H5Lexists(item->file, path, h->links));
    hid_t object = exists ? pd_open_object(h, item->file, path) : H5I_INVALID_HID;
    item->form = PD_DENSE;
    if (object >= 0 && pd_kind_of(h, object) == H5I_DATASET)
        describe_dataset(h, item, object, path);
    else
        item->fault = pd_take_format(pd_scratch(h), "incomplete, with no dataset '%s'", name);
    pd_release(h, mark);
}

int64_t pd_child_length(PdHdf *h, PdItem *item, const char *name) {
    PdItem part = {.file = item->file, .path = item->path};
    pd_describe_child(h, &part, name);
    if (!part.values) item->fault = part.fault;
    return pd_item_length(&part);
}

void pd_describe_sparse(PdHdf *h, PdItem *item, const char *const parts[3], const double shape[2]) {
    bool has_values = pd_has_link(h, item->file, pd_child_path(h, item, parts[0]));
    if (has_values) pd_describe_child(h, item, parts[0]);
    if (item->fault && is(item->fault, "empty")) item->fault = NULL;
    item->form = PD_SPARSE;
    item->dimensions = 2;
    item->indices = pd_child_path(h, item, parts[1]);
    item->pointers = pd_child_path(h, item, parts[2]);
    for (int axis = 0; axis < 2; axis++) {
        item->shape[axis] = shape[axis] >= 1 && shape[axis] < 0x1p63 ? (int64_t)shape[axis] : 0;
        if (item->shape[axis] == 0) item->fault = "empty";
    }
}

static void describe_matlab(PdHdf *h, PdItem *item, hid_t object, const char *kind) {
    double shape[2] = {0};
    if (pd_number_attribute(h, object, "MATLAB_sparse", &shape[1], 1)) {
        shape[0] = (double)pd_child_length(h, item, "jc") - 1;
        pd_describe_sparse(h, item, (const char *const[]){"data", "ir", "jc"}, shape);
    } else if (is(kind, "char") || is(kind, "cell")) {
        item->fault = is(kind, "char") ? "text" : "a cell array";
        item->is_text = is(kind, "cell");
    } else if (pd_has_attribute(h, object, "MATLAB_object_decode")) {
        item->fault = pd_take_format(pd_scratch(h), "a MATLAB %s", kind);
    }
    item->has_spare_room = true;
    item->writer = "MATLAB";
    item->mark = PD_FEATURES_BY_SAMPLES;
}

static double octave_number(PdHdf *h, const PdItem *item, const char *name) {
    double value = 0;
    PdArray array = pd_array_open(h, item->file, pd_child_path(h, item, name), NULL);
    pd_array_read(h, &array, (PdSlab){{0, 0}, {1, 1}}, PARDAL_FLOAT64, &value);
    return value;
}

static void describe_octave(PdHdf *h, PdItem *item, hid_t group) {
    hid_t type = pd_open_object(h, group, "type");
    bool is_one = H5Sget_simple_extent_npoints(pd_keep(h, H5Dget_space(type))) == 1;
    const char **kind = pd_ok(h, is_one ? 0 : -1) ? pd_read_strings(h, type, 1) : NULL;
    if (!kind || strstr(*kind, "struct")) return;
    if (strstr(*kind, "sparse")) {
        double shape[] = {octave_number(h, item, "value/nc"), octave_number(h, item, "value/nr")};
        pd_describe_sparse(h, item, (const char *const[]){"value/data", "value/ridx", "value/cidx"},
                           shape);
    } else {
        pd_describe_child(h, item, "value");
    }
    if (strstr(*kind, "string") || is(*kind, "cell"))
        item->fault = is(*kind, "cell") ? "a cell array" : "text";
    item->has_spare_room = true;
    item->writer = "Octave";
    item->mark = PD_FEATURES_BY_SAMPLES;
}

/* A soft or external link may lead nowhere. Returns whether this one does, and says so. */
static bool is_broken_link(PdHdf *h, PdItem *item) {
    H5L_info_t link;
    if (is(item->path, "/") || !pd_ok(h, H5Lget_info(item->file, item->path, &link, h->links)) ||
        link.type == H5L_TYPE_HARD)
        return false;
    if (H5Oexists_by_name(item->file, item->path, h->links) > 0) return false;
    PdLinkTarget target = pd_link_target(h, item->file, item->path, &link);
    item->form = PD_DENSE;
    item->dimensions = 2;
    item->fault =
        pd_take_format(pd_scratch(h), "a link to %s%s%s, which is missing or unreadable",
                       target.file ? target.file : "", target.file ? ":" : "", target.path);
    return true;
}

PdItem pd_describe(PdHdf *h, hid_t file, const char *file_name, const char *path) {
    PdItem item = {.file = file, .file_name = file_name, .path = path, .writer = "HDF5"};
    if (pd_hdf_code(h) || is_broken_link(h, &item)) return item;
    int mark = h->open_count;
    hid_t object = pd_open_object(h, file, path);
    H5I_type_t kind = pd_kind_of(h, object);
    if (kind == H5I_DATASET) describe_dataset(h, &item, object, path);
    if (kind == H5I_DATATYPE) item.form = PD_DENSE, item.fault = "a type, not data";
    const char *matlab = pd_text_attribute(h, object, "MATLAB_class"),
               *pandas = kind == H5I_GROUP ? pd_text_attribute(h, object, "pandas_type") : "",
               *layout = pd_text_attribute(h, object, "layout");
    if (*matlab)
        describe_matlab(h, &item, object, matlab);
    else if (*pandas)
        pd_describe_pandas(h, &item, object, pandas);
    else if (!is(path, "/") && !pd_hdf_code(h))
        pd_describe_single_cell(h, &item, object, kind == H5I_GROUP);
    if (kind == H5I_GROUP && pd_has_attribute(h, object, "OCTAVE_NEW_FORMAT"))
        describe_octave(h, &item, object);
    if (!item.is_mark_certain &&
        (pd_has_attribute(h, object, "rhdf5-NA.OK") || pd_has_attribute(h, object, "storage.mode")))
        item.writer = "R", item.mark = PD_FEATURES_BY_SAMPLES;
    /* The converter has put the matrix in column order, and left its format's tables alone. */
    if (*layout && pd_has_attribute(h, object, "transposed")) {
        const char *first = item.tables[0];
        item.tables[0] = item.tables[1], item.tables[1] = first;
    }
    if (is(layout, "samples-by-features")) item.mark = PD_SAMPLES_BY_FEATURES;
    if (is(layout, "features-by-samples")) item.mark = PD_FEATURES_BY_SAMPLES;
    pd_release(h, mark);
    return item;
}

PdItem pd_describe_field(PdHdf *h, const PdItem *records, const char *name) {
    PdItem item = {0};
    if (!records->values || records->field) return item;
    int mark = h->open_count, count = 0;
    hid_t dataset = pd_open_object(h, records->file, records->values);
    const char **fields = pd_list_fields(h, dataset, &count);
    for (int k = 0; k < count; k++) {
        if (!is(fields[k], name)) continue;
        item = (PdItem){records->file, records->file_name,
                        pd_take_format(pd_scratch(h), "%s:%s", records->path, name),
                        .writer = records->writer, .field = fields[k]};
        describe_dataset(h, &item, dataset, records->values);
    }
    pd_release(h, mark);
    return item;
}

PdArray pd_item_array(PdHdf *h, const PdItem *item) {
    PdArray array = pd_array_open(h, item->file, item->values, item->field);
    if (!item->width) return array;
    array.first_column = item->column;
    array.shape[1] = 1;
    array.chunk[1] = array.chunk[1] > 0;
    return array;
}

const char *pd_shape_text(PdHdf *h, const PdItem *item) {
    if (item->dimensions < 2)
        return pd_take_format(pd_scratch(h), "%lld", (long long)item->shape[0]);
    return pd_take_format(pd_scratch(h), "%lld x %lld", (long long)item->shape[0],
                          (long long)item->shape[1]);
}
