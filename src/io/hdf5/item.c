#include "io/hdf5/item.h"

#include <string.h>

const char *pd_child_path(PdHdf *h, const PdItem *item, const char *name) {
    return pd_sprintf(pd_scratch(h), "%s/%s", item->path[1] ? item->path : "", name);
}

static bool is(const char *text, const char *other) {
    return strcmp(text, other) == 0;
}

void pd_describe_dataset(PdHdf *h, PdItem *item, hid_t dataset, const char *path) {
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
    item->is_complex =
        item->fault && is(item->fault, "complex") && !item->field && !item->frame.path;
    if (item->is_complex) item->fault = NULL;
    item->is_text = item->fault && is(item->fault, "text");
    if (item->field && item->dimensions != 1)
        item->fault = "part of an array of records", item->is_text = false;
    if (field.is_array) item->dimensions = 2, item->shape[1] = field.width;
    if (item->dimensions > 2)
        item->fault =
            pd_sprintf(pd_scratch(h), "%d-D (%d dimensions)", item->dimensions, item->dimensions);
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
        pd_describe_dataset(h, item, object, path);
    else
        item->fault = pd_sprintf(pd_scratch(h), "incomplete, with no dataset '%s'", name);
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

PdItem pd_describe_field(PdHdf *h, const PdItem *records, const char *name) {
    PdItem item = {0};
    if (!records->values || records->field) return item;
    int mark = h->open_count, count = 0;
    hid_t dataset = pd_open_object(h, records->file, records->values);
    const char **fields = pd_list_fields(h, dataset, &count);
    for (int k = 0; k < count; k++) {
        if (!is(fields[k], name)) continue;
        item = (PdItem){records->file, records->file_name,
                        pd_sprintf(pd_scratch(h), "%s:%s", records->path, name),
                        .writer = records->writer, .field = fields[k]};
        pd_describe_dataset(h, &item, dataset, records->values);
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
    if (item->dimensions < 2) return pd_sprintf(pd_scratch(h), "%lld", (long long)item->shape[0]);
    return pd_sprintf(pd_scratch(h), "%lld x %lld", (long long)item->shape[0],
                      (long long)item->shape[1]);
}
