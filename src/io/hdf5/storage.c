#include "io/hdf5/storage.h"

#include <math.h>
#include <sys/resource.h>

#include "io/hdf5/references.h"
#include "io/hdf5/virtual.h"

typedef struct {
    PdHdf *h;
    PdCheck check;
    PdSources sources;
    int depth;
} Checking;

static void check_dataset(Checking *checking, hid_t dataset, const char *name);

static void check_filters(PdHdf *h, hid_t creation, const char *name) {
    int count = H5Pget_nfilters(creation);
    for (int k = 0; pd_ok(h, count) && k < count; k++) {
        char label[64] = "";
        H5Z_filter_t filter = H5Pget_filter2(creation, (unsigned)k, NULL, &(size_t){0}, NULL,
                                             sizeof label, label, NULL);
        if (pd_ok(h, filter) && H5Zfilter_avail(filter) <= 0)
            pd_refuse(h->scope,
                      "%s is compressed with filter %d (%s), which this HDF5 lacks; set "
                      "HDF5_PLUGIN_PATH to a folder with its plugin, such as that of Python's "
                      "hdf5plugin, or save the data with gzip",
                      name, (int)filter, *label ? label : "unnamed");
    }
}

static void check_segments(PdHdf *h, hid_t dataset, hid_t creation, int segments, const char *name,
                           uint64_t entries) {
    size_t size = H5Tget_size(pd_keep(h, H5Dget_type(dataset)));
    uint64_t left = pd_ok(h, size ? 0 : -1) ? entries * size : 0;
    for (int k = 0; k < segments && left > 0 && !pd_hdf_code(h); k++) {
        PdSegment segment = pd_find_segment(h, dataset, creation, k);
        uint64_t used = segment.bytes < left ? segment.bytes : left,
                 end = (uint64_t)segment.offset + used;
        struct stat status;
        if (stat(segment.file, &status) != 0 || !S_ISREG(status.st_mode))
            pd_refuse(h->scope,
                      "the values of %s lie in the file %s, which is missing; run in its folder, "
                      "or name that folder in HDF5_EXTFILE_PREFIX",
                      name, segment.file);
        else if ((uint64_t)status.st_size < end)
            pd_refuse(h->scope,
                      "the values of %s lie in the file %s, which has %lld bytes of the %llu that "
                      "it needs; copy or write it again",
                      name, segment.file, (long long)status.st_size, (unsigned long long)end);
        left -= used;
    }
}

static void check_chunks(Checking *checking, hid_t dataset, hid_t creation, hid_t space,
                         const char *name) {
    PdHdf *h = checking->h;
    hsize_t shape[H5S_MAX_RANK] = {0}, chunk[H5S_MAX_RANK] = {0}, written = 0;
    int dimensions = H5Pget_chunk(creation, H5S_MAX_RANK, chunk);
    if (!pd_ok(h, dimensions) || !pd_ok(h, H5Sget_simple_extent_dims(space, shape, NULL)) ||
        !pd_ok(h, H5Dget_num_chunks(dataset, space, &written)))
        return;
    for (int axis = 0; axis < 2 && dimensions == 2 && !checking->sources.chunk[1]; axis++)
        checking->sources.chunk[axis] = (int64_t)chunk[axis];
    double chunks = 1;
    for (int axis = 0; axis < dimensions; axis++)
        chunks *= ceil((double)shape[axis] / (double)chunk[axis]);
    H5D_fill_time_t time = H5D_FILL_TIME_NEVER;
    H5D_fill_value_t fill = H5D_FILL_VALUE_UNDEFINED;
    if ((double)written >= chunks || !pd_ok(h, H5Pget_fill_time(creation, &time)) ||
        !pd_ok(h, H5Pfill_value_defined(creation, &fill)))
        return;
    if (time == H5D_FILL_TIME_NEVER || fill == H5D_FILL_VALUE_UNDEFINED ||
        (fill == H5D_FILL_VALUE_DEFAULT && checking->check == PD_MUST_BE_WHOLE))
        pd_refuse(h->scope,
                  "%.0f of the %.0f chunks of %s were never written; write all its values and "
                  "close the file",
                  chunks - (double)written, chunks, name);
    pd_doubt(h->scope,
             "some chunks of %s were never written, and are read as its fill value; check that "
             "the file is complete",
             name);
}

/* Before 1.10.7 HDF5 opens the sources itself: all at once, and with a lock. */
static void check_for_older_library(PdHdf *h, hid_t source, size_t parts, const char *name) {
    struct rlimit files;
    if (H5_VERSION_GE(1, 10, 7)) return;
    if (pd_is_being_written(pd_file_of(h, source)) ||
        (getrlimit(RLIMIT_NOFILE, &files) == 0 && parts > files.rlim_cur / 2))
        pd_refuse(h->scope,
                  "this HDF5 may fail to open all sources of %s; close them in other programs, "
                  "and raise 'ulimit -n' to twice their number",
                  name);
}

/* A virtual dataset inherits no attributes, so its sources' own marks are heeded. */
static void note_encoding(Checking *checking, PdPart part) {
    PdHdf *h = checking->h;
    PdPacking encoding = pd_find_encoding(h, part.source, pd_keep(h, H5Dget_type(part.source)));
    if (pd_is_packed(encoding) || encoding.wrap != 0) checking->sources.packed = part.name;
    pd_add_missing(h, &checking->sources.missing, pd_find_missing(h, part.source, encoding));
}

static bool is_narrow(PdHdf *h, PdPart part) {
    hsize_t shape[H5S_MAX_RANK] = {0}, low[H5S_MAX_RANK] = {0}, high[H5S_MAX_RANK] = {0};
    return H5Sget_select_npoints(part.filled) > 0 &&
           pd_ok(h, H5Sget_simple_extent_dims(part.filled, shape, NULL)) &&
           pd_ok(h, H5Sget_select_bounds(part.filled, low, high)) &&
           2 * (high[1] - low[1]) < shape[1];
}

static void check_parts(Checking *checking, hid_t dataset, hid_t creation, const char *name,
                        hssize_t entries) {
    PdHdf *h = checking->h;
    size_t parts = 0;
    hid_t covered = pd_keep(h, H5Dget_space(dataset));
    PdVirtual whole = {name, pd_file_of(h, dataset), creation, pd_keep(h, H5Scopy(covered))};
    if (checking->depth++ == PD_DEEPEST_NESTING)
        pd_refuse(h->scope,
                  "the virtual dataset %s is its own source, or is nested too deeply; copy the "
                  "data into a plain one",
                  name);
    pd_ok(h, H5Sselect_none(covered) | H5Pget_virtual_count(creation, &parts));
    for (size_t k = 0; k < parts && !pd_hdf_code(h); k++) {
        int mark = h->open_count;
        PdPart part = pd_open_part(h, &whole, k);
        if (pd_hdf_code(h)) break;
        check_for_older_library(h, part.source, parts, name);
        check_dataset(checking, part.source, part.name);
        note_encoding(checking, part);
        if (k == 0 && checking->depth == 1) checking->sources.are_narrow = is_narrow(h, part);
        pd_add_selection(h, part.filled, covered);
        pd_release(h, mark);
    }
    checking->depth--;
    hssize_t mapped = H5Sget_select_npoints(covered);
    if (pd_ok(h, mapped) && mapped < entries)
        pd_refuse(h->scope, "%s is virtual, and %lld of its entries have no source; map them all",
                  name, (long long)(entries - mapped));
}

static void check_dataset(Checking *checking, hid_t dataset, const char *name) {
    PdHdf *h = checking->h;
    int mark = h->open_count;
    hid_t creation = pd_keep(h, H5Dget_create_plist(dataset)),
          space = pd_keep(h, H5Dget_space(dataset));
    hssize_t entries = H5Sget_simple_extent_npoints(space);
    H5D_layout_t layout = H5Pget_layout(creation);
    int segments = H5Pget_external_count(creation);
    if (pd_ok(h, entries) && pd_ok(h, layout) && pd_ok(h, segments) && entries > 0) {
        const char *file = pd_file_of(h, dataset);
        if (!h->checked_file || !pd_is_same_file(file, h->checked_file)) pd_doubt_writer(h, file);
        check_filters(h, creation, name);
        if (layout == H5D_VIRTUAL)
            check_parts(checking, dataset, creation, name, entries);
        else if (segments > 0)
            check_segments(h, dataset, creation, segments, name, (uint64_t)entries);
        else if (H5Dget_storage_size(dataset) == 0)
            pd_refuse(h->scope,
                      "%s was created but never written; write its values and close the file",
                      name);
        else if (layout == H5D_CHUNKED)
            check_chunks(checking, dataset, creation, space, name);
    }
    pd_release(h, mark);
}

PdSources pd_check_dataset(PdHdf *h, hid_t dataset, const char *name, PdCheck check) {
    Checking checking = {h, check, .sources = {.missing = PD_NOTHING_MISSING}};
    if (check != PD_UNCHECKED && !pd_hdf_code(h)) check_dataset(&checking, dataset, name);
    return checking.sources;
}
