#include "io/hdf5/item.h"

#include <string.h>
#include <unistd.h>

static const char *child(PdHdf *h, const PdItem *item, const char *name) {
    return pd_take_format(pd_scratch(h), "%s/%s", item->path, name);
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
    item->fault = pd_type_fault(h, dataset);
    item->is_text = item->fault && is(item->fault, "text");
    if (item->dimensions > 2)
        item->fault = pd_take_format(pd_scratch(h), "%d-D (%d dimensions)", item->dimensions,
                                     item->dimensions);
    if (extent == H5S_NULL || shape[0] == 0 || shape[1] == 0 ||
        pd_has_attribute(h, dataset, "MATLAB_empty") ||
        pd_has_attribute(h, dataset, "OCTAVE_EMPTY_MATRIX"))
        item->fault = "empty";
    item->is_index = is(pd_text_attribute(h, dataset, "CLASS"), "DIMENSION_SCALE");
    if (pd_has_attribute(h, dataset, "DIMENSION_LIST")) item->writer = "netCDF-4";
}

/* Describes the dataset `name` inside the item's group as the item's values. */
static void describe_child(PdHdf *h, PdItem *item, const char *name) {
    const char *path = child(h, item, name);
    hid_t object = pd_has_link(h, item->file, path)
                       ? pd_keep(h, H5Oopen(item->file, path, H5P_DEFAULT))
                       : H5I_INVALID_HID;
    item->form = PD_DENSE;
    if (object >= 0 && H5Iget_type(object) == H5I_DATASET)
        describe_dataset(h, item, object, path);
    else
        item->fault = pd_take_format(pd_scratch(h), "incomplete, with no dataset '%s'", name);
}

static int64_t child_length(PdHdf *h, PdItem *item, const char *name) {
    PdItem part = {.file = item->file, .path = item->path};
    describe_child(h, &part, name);
    if (!part.values) item->fault = part.fault;
    return pd_item_length(&part);
}

static void describe_sparse(PdHdf *h, PdItem *item, const char *const parts[3],
                            const double shape[2]) {
    bool has_values = pd_has_link(h, item->file, child(h, item, parts[0]));
    if (has_values) describe_child(h, item, parts[0]);
    if (item->fault && is(item->fault, "empty")) item->fault = NULL;
    item->form = PD_SPARSE;
    item->dimensions = 2;
    item->indices = child(h, item, parts[1]);
    item->pointers = child(h, item, parts[2]);
    for (int axis = 0; axis < 2; axis++) {
        item->shape[axis] = shape[axis] >= 1 && shape[axis] < 0x1p63 ? (int64_t)shape[axis] : 0;
        if (item->shape[axis] == 0) item->fault = "empty";
    }
}

static void describe_matlab(PdHdf *h, PdItem *item, hid_t object, const char *kind) {
    double shape[2] = {0};
    if (pd_number_attribute(h, object, "MATLAB_sparse", &shape[1], 1)) {
        shape[0] = (double)child_length(h, item, "jc") - 1;
        describe_sparse(h, item, (const char *const[]){"data", "ir", "jc"}, shape);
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
    PdArray array = pd_array_open(h, item->file, child(h, item, name));
    pd_array_read(h, &array, (PdSlab){{0, 0}, {1, 1}}, PARDAL_FLOAT64, &value);
    return value;
}

static void describe_octave(PdHdf *h, PdItem *item, hid_t group) {
    hid_t type = pd_keep(h, H5Dopen2(group, "type", H5P_DEFAULT));
    bool is_one = H5Sget_simple_extent_npoints(pd_keep(h, H5Dget_space(type))) == 1;
    const char **kind = pd_ok(h, is_one ? 0 : -1) ? pd_read_strings(h, type, H5S_ALL, 1) : NULL;
    if (!kind || strstr(*kind, "struct")) return;
    if (strstr(*kind, "sparse")) {
        double shape[] = {octave_number(h, item, "value/nc"), octave_number(h, item, "value/nr")};
        describe_sparse(h, item, (const char *const[]){"value/data", "value/ridx", "value/cidx"},
                        shape);
    } else {
        describe_child(h, item, "value");
    }
    if (strstr(*kind, "string") || is(*kind, "cell"))
        item->fault = is(*kind, "cell") ? "a cell array" : "text";
    item->has_spare_room = true;
    item->writer = "Octave";
    item->mark = PD_FEATURES_BY_SAMPLES;
}

static void describe_frame(PdHdf *h, PdItem *item, hid_t group) {
    double blocks = 0;
    pd_number_attribute(h, group, "nblocks", &blocks, 1);
    item->blocks = blocks >= 1 && blocks < 1e9 ? (int)blocks : 0;
    int64_t columns = 0;
    const char *fault = item->blocks ? NULL : "empty";
    for (int k = 0, mark = h->open_count; k < item->blocks && !fault && !pd_hdf_code(h); k++) {
        describe_child(h, item, pd_take_format(pd_scratch(h), "block%d_values", k));
        fault = item->fault;
        if (!fault &&
            pd_yes(h, H5Aexists_by_name(item->file, item->values, "value_type", H5P_DEFAULT)))
            fault = "empty, or holds dates";
        columns += item->shape[1];
        pd_release(h, mark);
    }
    item->fault = fault;
    item->form = item->blocks > 1 ? PD_FRAME : PD_DENSE;
    item->dimensions = 2;
    item->shape[1] = columns;
    item->labels[0] = child(h, item, "axis1");
    item->labels[1] = child(h, item, "axis0");
}

static void describe_pandas(PdHdf *h, PdItem *item, hid_t group, const char *kind) {
    if (is(kind, "frame"))
        describe_frame(h, item, group);
    else if (is(kind, "series"))
        describe_child(h, item, "values");
    else
        *item = (PdItem){item->file,
                         item->file_name,
                         item->path,
                         PD_DENSE,
                         "in pandas' table format (use to_hdf(format='fixed'))",
                         .dimensions = 2};
    item->writer = "pandas";
    item->mark = PD_SAMPLES_BY_FEATURES;
}

static const char *anndata_index(PdHdf *h, const PdItem *item, const char *table) {
    if (!pd_has_link(h, item->file, table)) return NULL;
    const char *name =
        pd_text_attribute(h, pd_keep(h, H5Oopen(item->file, table, H5P_DEFAULT)), "_index");
    return *name ? pd_take_format(pd_scratch(h), "%s/%s", table, name) : NULL;
}

static void describe_anndata(PdHdf *h, PdItem *item, hid_t object, const char *kind) {
    double shape[2] = {0};
    if (is(kind, "csr_matrix") || is(kind, "csc_matrix")) {
        pd_number_attribute(h, object, "shape", shape, 2);
        describe_sparse(h, item, (const char *const[]){"data", "indices", "indptr"}, shape);
        item->compressed_axis = is(kind, "csc_matrix");
    } else if (is(kind, "categorical")) {
        describe_child(h, item, "codes");
        item->form = PD_CATEGORICAL;
        item->categories = child(h, item, "categories");
    } else if (strncmp(kind, "nullable-", 9) == 0) {
        describe_child(h, item, "values");
        item->mask = child(h, item, "mask");
    }
    item->writer = "AnnData";
    item->mark = PD_SAMPLES_BY_FEATURES;
    if (is(item->path, "/X") || strncmp(item->path, "/layers/", 8) == 0)
        item->labels[1] = anndata_index(h, item, "/var");
    if (is(item->path, "/raw/X")) item->labels[1] = anndata_index(h, item, "/raw/var");
    if (item->labels[1]) item->labels[0] = anndata_index(h, item, "/obs");
}

/* A soft or external link may lead nowhere. Returns whether this one does, and says so. */
static bool is_broken_link(PdHdf *h, PdItem *item) {
    H5L_info_t link;
    if (is(item->path, "/") || !pd_ok(h, H5Lget_info(item->file, item->path, &link, H5P_DEFAULT)) ||
        link.type == H5L_TYPE_HARD)
        return false;
    if (H5Oexists_by_name(item->file, item->path, H5P_DEFAULT) > 0) return false;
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
    hid_t object = pd_keep(h, H5Oopen(file, path, H5P_DEFAULT));
    H5I_type_t kind = H5Iget_type(object);
    if (kind == H5I_DATASET) describe_dataset(h, &item, object, path);
    if (kind == H5I_DATATYPE) item.form = PD_DENSE, item.fault = "a type, not data";
    const char *matlab = pd_text_attribute(h, object, "MATLAB_class"),
               *pandas = pd_text_attribute(h, object, "pandas_type");
    const char *anndata = pd_text_attribute(h, object, "encoding-type"),
               *layout = pd_text_attribute(h, object, "layout");
    if (*matlab) describe_matlab(h, &item, object, matlab);
    if (*pandas && kind == H5I_GROUP) describe_pandas(h, &item, object, pandas);
    if (*anndata) describe_anndata(h, &item, object, anndata);
    if (kind == H5I_GROUP && pd_has_attribute(h, object, "OCTAVE_NEW_FORMAT"))
        describe_octave(h, &item, object);
    if (pd_has_attribute(h, object, "rhdf5-NA.OK") || pd_has_attribute(h, object, "storage.mode"))
        item.writer = "R", item.mark = PD_FEATURES_BY_SAMPLES;
    if (is(layout, "samples-by-features")) item.mark = PD_SAMPLES_BY_FEATURES;
    if (is(layout, "features-by-samples")) item.mark = PD_FEATURES_BY_SAMPLES;
    pd_release(h, mark);
    return item;
}

PdItem pd_find_data(PdHdf *h, hid_t file, const char *data, const char *option) {
    size_t length = pd_data_file_length(data);
    const char *separator = strstr(data, ":/"), *file_name = h->scope->file;
    if (!length && separator && !pd_has_link(h, file, data)) length = (size_t)(separator - data);
    const char *path = data + (length ? length + 1 : 0);
    if (length) {
        file_name = pd_take_format(pd_scratch(h), "%.*s", (int)length, data);
        file = pd_hdf_code(h) ? H5I_INVALID_HID : pd_open_file(h, file_name);
    }
    path = pd_take_format(pd_scratch(h), "/%s", path + strspn(path, "/"));
    const char *context = h->scope->file;
    h->scope->file = file_name;
    if (!pd_has_link(h, file, path))
        pd_refuse(h->scope, "--%s names %s, which is not in this file; %s", option, path,
                  access(data, F_OK) == 0 ? "name a dataset of another file as FILE:/path"
                                          : "'h5ls -r' lists what is");
    PdItem item = pd_describe(h, file, file_name, path);
    if (item.form == PD_PLAIN_GROUP)
        pd_refuse(h->scope, "--%s names %s, which is a group; name a dataset inside it", option,
                  path);
    h->scope->file = context;
    return item;
}

const char *pd_shape_text(PdHdf *h, const PdItem *item) {
    if (item->dimensions < 2)
        return pd_take_format(pd_scratch(h), "%lld", (long long)item->shape[0]);
    return pd_take_format(pd_scratch(h), "%lld x %lld", (long long)item->shape[0],
                          (long long)item->shape[1]);
}
