/* HDF5 reads zeros for data that was never written, and for a virtual dataset's missing sources. */
#include "io/hdf5/array.h"
#include "io/hdf5/references.h"

enum { DEEPEST_NESTING = 8 };

static void check_dataset(PdHdf *h, hid_t dataset, const char *name, int depth, int64_t chunk[2]);

static void check_filters(PdHdf *h, hid_t creation, const char *name) {
    int count = H5Pget_nfilters(creation);
    for (int k = 0; pd_ok(h, count) && k < count; k++) {
        char label[64] = "";
        H5Z_filter_t filter = H5Pget_filter2(creation, (unsigned)k, NULL, &(size_t){0}, NULL,
                                             sizeof label, label, NULL);
        if (pd_ok(h, filter) && H5Zfilter_avail(filter) <= 0)
            pd_refuse(h->scope,
                      "%s is compressed with filter %d (%s), which this HDF5 lacks; set "
                      "HDF5_PLUGIN_PATH to a "
                      "folder with its plugin, or save the data with gzip",
                      name, (int)filter, *label ? label : "unnamed");
    }
}

/* Whether the source holds all that the mapping takes from it. */
static bool is_large_enough(PdHdf *h, hid_t creation, size_t index, hid_t source, hssize_t mapped) {
    hid_t taken = pd_keep(h, H5Pget_virtual_srcspace(creation, index)),
          space = pd_keep(h, H5Dget_space(source));
    hsize_t shape[H5S_MAX_RANK] = {0}, low[H5S_MAX_RANK] = {0}, high[H5S_MAX_RANK] = {0};
    int dimensions = H5Sget_simple_extent_dims(space, shape, NULL);
    if (!pd_ok(h, dimensions) || H5Sget_simple_extent_npoints(space) < mapped) return false;
    if (H5Sget_select_type(taken) != H5S_SEL_HYPERSLABS ||
        !pd_ok(h, H5Sget_select_bounds(taken, low, high)))
        return true;
    for (int axis = 0; axis < dimensions; axis++)
        if (high[axis] >= shape[axis]) return false;
    return true;
}

/* Returns how many entries the source supplies. */
static int64_t check_source(PdHdf *h, hid_t creation, size_t index, const char *parent,
                            const char *name, int depth, int64_t chunk[2]) {
    int mark = h->open_count;
    PdMapping mapping = pd_find_mapping(h, creation, index, parent);
    const char *file_name = mapping.file, *path = mapping.path, *found = mapping.found;
    if (mapping.is_pattern)
        pd_refuse(h->scope, "a virtual dataset names its sources by a pattern, which hides a "
                            "missing one; list them one by one");
    if (!found)
        pd_refuse(h->scope,
                  "%s is virtual, and its source file %s is missing; put it beside this file", name,
                  file_name);
    hid_t file = found && !pd_hdf_code(h) ? pd_open_file(h, found) : H5I_INVALID_HID;
    if (!pd_has_link(h, file, path))
        pd_refuse(h->scope, "%s is virtual, and its source %s:%s is missing; restore it", name,
                  file_name, path);
    hid_t source = pd_keep(h, H5Dopen2(file, path, H5P_DEFAULT));
    /* A mapping that may grow has no count of its own: it takes the whole source. */
    hssize_t mapped = H5Sget_select_npoints(pd_keep(h, H5Pget_virtual_vspace(creation, index)));
    if (mapped < 0)
        mapped = H5Sget_simple_extent_npoints(pd_keep(h, H5Dget_space(source)));
    else if (!is_large_enough(h, creation, index, source, mapped))
        pd_refuse(h->scope,
                  "%s is virtual, and its source %s:%s is smaller than it expects; restore it",
                  name, file_name, path);
    if (!pd_hdf_code(h))
        check_dataset(h, source, pd_take_format(pd_scratch(h), "%s:%s", file_name, path), depth + 1,
                      chunk);
    pd_release(h, mark);
    return mapped;
}

static void check_dataset(PdHdf *h, hid_t dataset, const char *name, int depth, int64_t chunk[2]) {
    int mark = h->open_count;
    hid_t creation = pd_keep(h, H5Dget_create_plist(dataset));
    hssize_t entries = H5Sget_simple_extent_npoints(pd_keep(h, H5Dget_space(dataset)));
    H5D_layout_t layout = H5Pget_layout(creation);
    const char *file = pd_file_of(h, dataset);
    size_t sources = 0;
    hsize_t shape[H5S_MAX_RANK];
    if (pd_ok(h, entries) && pd_ok(h, layout)) check_filters(h, creation, name);
    if (layout == H5D_CHUNKED && !chunk[0] && H5Pget_chunk(creation, H5S_MAX_RANK, shape) == 2)
        chunk[0] = (int64_t)shape[0], chunk[1] = (int64_t)shape[1];
    if (layout != H5D_VIRTUAL) {
        if (entries > 0 && H5Dget_storage_size(dataset) == 0)
            pd_refuse(h->scope,
                      "%s was created but never written; write its values and close the file",
                      name);
    } else if (depth == DEEPEST_NESTING) {
        pd_refuse(h->scope,
                  "the virtual dataset %s is its own source, or is nested too deeply; copy the "
                  "data into a plain one",
                  name);
    } else if (pd_ok(h, H5Pget_virtual_count(creation, &sources))) {
        for (size_t k = 0; k < sources && !pd_hdf_code(h); k++)
            entries -= check_source(h, creation, k, file, name, depth, chunk);
        if (entries > 0)
            pd_refuse(h->scope,
                      "%s is virtual, and %lld of its entries have no source; map them all", name,
                      (long long)entries);
    }
    pd_release(h, mark);
}

void pd_check_storage(PdHdf *h, PdArray *array) {
    if (!pd_hdf_code(h)) check_dataset(h, array->dataset, array->path, 0, array->chunk);
}

bool pd_has_unwritten_chunks(PdHdf *h, const PdArray *array) {
    if (!array->chunk[0] || array->is_virtual || pd_hdf_code(h)) return false;
    hsize_t written = 0, chunks = 1;
    for (int axis = 0; axis < 2; axis++)
        chunks *= (hsize_t)((array->shape[axis] + array->chunk[axis] - 1) / array->chunk[axis]);
    return pd_ok(h, H5Sselect_all(array->space)) &&
           pd_ok(h, H5Dget_num_chunks(array->dataset, array->space, &written)) && written < chunks;
}
