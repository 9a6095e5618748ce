/* Telling which tool wrote an item, and so how to take it. */
#include <string.h>

#include "io/hdf5/pandas.h"
#include "io/hdf5/single_cell.h"

static void describe_matlab(PdHdf *h, PdItem *item, hid_t object, const char *kind) {
    double shape[2] = {0};
    if (pd_number_attribute(h, object, "MATLAB_sparse", &shape[1], 1)) {
        shape[0] = (double)pd_child_length(h, item, "jc") - 1;
        pd_describe_sparse(h, item, (const char *const[]){"data", "ir", "jc"}, shape);
    } else if (!strcmp(kind, "char") || !strcmp(kind, "cell")) {
        item->fault = !strcmp(kind, "char") ? "text" : "a cell array";
        item->is_text = !strcmp(kind, "cell");
    } else if (pd_has_attribute(h, object, "MATLAB_object_decode")) {
        item->fault = pd_sprintf(pd_scratch(h), "a MATLAB %s", kind);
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
    if (strstr(*kind, "string") || !strcmp(*kind, "cell"))
        item->fault = !strcmp(*kind, "cell") ? "a cell array" : "text";
    item->has_spare_room = true;
    item->writer = "Octave";
    item->mark = PD_FEATURES_BY_SAMPLES;
}

/* A soft or external link may lead nowhere. Returns whether this one does, and says so. */
static bool is_broken_link(PdHdf *h, PdItem *item) {
    H5L_info_t link;
    if (!strcmp(item->path, "/") ||
        !pd_ok(h, H5Lget_info(item->file, item->path, &link, h->links)) ||
        link.type == H5L_TYPE_HARD)
        return false;
    if (H5Oexists_by_name(item->file, item->path, h->links) > 0) return false;
    PdLinkTarget target = pd_link_target(h, item->file, item->path, &link);
    item->form = PD_DENSE;
    item->dimensions = 2;
    item->fault = pd_sprintf(pd_scratch(h), "a link to %s%s%s, which is missing or unreadable",
                             target.file ? target.file : "", target.file ? ":" : "", target.path);
    return true;
}

PdItem pd_describe(PdHdf *h, hid_t file, const char *file_name, const char *path) {
    PdItem item = {.file = file, .file_name = file_name, .path = path, .writer = "HDF5"};
    if (pd_hdf_code(h) || is_broken_link(h, &item)) return item;
    int mark = h->open_count;
    hid_t object = pd_open_object(h, file, path);
    H5I_type_t kind = pd_kind_of(h, object);
    if (kind == H5I_DATASET) pd_describe_dataset(h, &item, object, path);
    if (kind == H5I_DATATYPE) item.form = PD_DENSE, item.fault = "a type, not data";
    const char *matlab = pd_text_attribute(h, object, "MATLAB_class"),
               *pandas = kind == H5I_GROUP ? pd_text_attribute(h, object, "pandas_type") : "",
               *layout = pd_text_attribute(h, object, "layout");
    if (*matlab)
        describe_matlab(h, &item, object, matlab);
    else if (*pandas)
        pd_describe_pandas(h, &item, object, pandas);
    else if (strcmp(path, "/") != 0 && !pd_hdf_code(h))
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
    if (!strcmp(layout, "samples-by-features")) item.mark = PD_SAMPLES_BY_FEATURES;
    if (!strcmp(layout, "features-by-samples")) item.mark = PD_FEATURES_BY_SAMPLES;
    pd_release(h, mark);
    return item;
}

PdItem pd_describe_block(PdHdf *h, const PdItem *item, int block) {
    return item->form == PD_FRAME ? pd_frame_block(h, item, block) : *item;
}
