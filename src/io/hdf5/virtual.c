#include "io/hdf5/virtual.h"

#include "io/hdf5/references.h"

typedef struct {
    hsize_t start[H5S_MAX_RANK], stride[H5S_MAX_RANK], count[H5S_MAX_RANK], block[H5S_MAX_RANK];
    int open_axis; /* along which it may grow; else -1 */
} Pattern;

static bool find_pattern(PdHdf *h, hid_t space, Pattern *pattern) {
    *pattern = (Pattern){.open_axis = -1};
    H5S_sel_type kind = H5Sget_select_type(space);
    if (!pd_ok(h, kind) || kind != H5S_SEL_HYPERSLABS ||
        !pd_yes(h, H5Sis_regular_hyperslab(space)) ||
        !pd_ok(h, H5Sget_regular_hyperslab(space, pattern->start, pattern->stride, pattern->count,
                                           pattern->block)))
        return false;
    for (int axis = 0; axis < H5S_MAX_RANK; axis++)
        if (pattern->count[axis] == H5S_UNLIMITED || pattern->block[axis] == H5S_UNLIMITED)
            pattern->open_axis = axis;
    return true;
}

static void add_pattern(PdHdf *h, const Pattern *pattern, hid_t space) {
    pd_ok(h, H5Sselect_hyperslab(space, H5S_SELECT_OR, pattern->start, pattern->stride,
                                 pattern->count, pattern->block));
}

static void add_blocks(PdHdf *h, hid_t from, hid_t to) {
    int dimensions = H5Sget_simple_extent_ndims(to);
    hssize_t blocks = H5Sget_select_hyper_nblocks(from);
    if (!pd_ok(h, dimensions) || !pd_ok(h, blocks)) return;
    hsize_t *corners = pd_allocate(pd_scratch(h), 2 * blocks * dimensions, sizeof *corners);
    if (corners) pd_ok(h, H5Sget_select_hyper_blocklist(from, 0, (hsize_t)blocks, corners));
    for (hssize_t k = 0; corners && k < blocks && !pd_hdf_code(h); k++) {
        hsize_t *low = corners + 2 * k * dimensions, *size = low + dimensions;
        for (int axis = 0; axis < dimensions; axis++) size[axis] += 1 - low[axis];
        pd_ok(h, H5Sselect_hyperslab(to, H5S_SELECT_OR, low, NULL, size, NULL));
    }
    pd_free(pd_scratch(h), corners);
}

void pd_add_selection(PdHdf *h, hid_t from, hid_t to) {
    Pattern pattern;
    H5S_sel_type kind = H5Sget_select_type(from);
    if (!pd_ok(h, kind) || kind == H5S_SEL_NONE) return;
    if (kind == H5S_SEL_ALL)
        pd_ok(h, H5Sselect_all(to));
    else if (find_pattern(h, from, &pattern))
        add_pattern(h, &pattern, to);
    else
        add_blocks(h, from, to);
}

static void set_slices(Pattern *pattern, hsize_t slices) {
    int axis = pattern->open_axis;
    if (pattern->block[axis] == H5S_UNLIMITED)
        pattern->block[axis] = slices;
    else
        pattern->count[axis] = slices / pattern->block[axis];
}

/* A mapping that may grow takes as much as its source has now. */
static void select_grown(PdHdf *h, Pattern taken, Pattern filled, const PdPart *part) {
    hsize_t shape[H5S_MAX_RANK] = {0};
    int axis = taken.open_axis;
    pd_ok(h, H5Sget_simple_extent_dims(part->taken, shape, NULL));
    hsize_t slices = shape[axis] > taken.start[axis] ? shape[axis] - taken.start[axis] : 0,
            block = taken.block[axis];
    if (block != H5S_UNLIMITED)
        slices = slices < block ? 0 : ((slices - block) / taken.stride[axis] + 1) * block;
    set_slices(&taken, slices);
    set_slices(&filled, slices);
    add_pattern(h, &taken, part->taken);
    add_pattern(h, &filled, part->filled);
}

/* The stored selections do not know the sizes that their datasets have now. */
static bool select_part(PdHdf *h, hid_t creation, size_t index, const PdPart *part) {
    hid_t from = pd_keep(h, H5Pget_virtual_srcspace(creation, index)),
          to = pd_keep(h, H5Pget_virtual_vspace(creation, index));
    if (H5Sget_select_type(from) == H5S_SEL_HYPERSLABS &&
        H5Sget_simple_extent_ndims(from) != H5Sget_simple_extent_ndims(part->taken))
        return false;
    Pattern taken, filled;
    pd_ok(h, H5Sselect_none(part->taken) | H5Sselect_none(part->filled));
    if (find_pattern(h, from, &taken) && taken.open_axis >= 0 && find_pattern(h, to, &filled) &&
        filled.open_axis >= 0) {
        select_grown(h, taken, filled, part);
    } else {
        pd_add_selection(h, from, part->taken);
        pd_add_selection(h, to, part->filled);
    }
    return pd_yes(h, H5Sselect_valid(part->taken)) && pd_yes(h, H5Sselect_valid(part->filled)) &&
           H5Sget_select_npoints(part->taken) == H5Sget_select_npoints(part->filled);
}

PdPart pd_open_part(PdHdf *h, const PdVirtual *whole, size_t index) {
    const char *name = whole->name;
    PdMapping mapping = pd_find_mapping(h, whole->creation, index, whole->file);
    PdPart part = {pd_sprintf(pd_scratch(h), "%s:%s", mapping.file, mapping.path), H5I_INVALID_HID,
                   H5I_INVALID_HID, H5I_INVALID_HID};
    if (mapping.is_pattern)
        pd_refuse(h->scope, "a virtual dataset names its sources by a pattern, which hides a "
                            "missing one; list them one by one");
    if (!mapping.found)
        pd_refuse(h->scope,
                  "%s is virtual, and its source file %s is missing; put it beside this file", name,
                  mapping.file);
    if (!mapping.found || pd_hdf_code(h)) return part;
    hid_t file = pd_open_file(h, mapping.found);
    if (!pd_has_link(h, file, mapping.path))
        pd_refuse(h->scope, "%s is virtual, and its source %s is missing; restore it", name,
                  part.name);
    const char *context = h->scope->file;
    h->scope->file = mapping.found;
    part.source = pd_open_object(h, file, mapping.path);
    h->scope->file = context;
    part.taken = pd_keep(h, H5Dget_space(part.source));
    part.filled = pd_keep(h, H5Scopy(whole->space));
    if (!pd_hdf_code(h) && !select_part(h, whole->creation, index, &part))
        pd_refuse(h->scope,
                  "%s is virtual, and its source %s is not of the size that it expects; restore "
                  "the source, or map it again",
                  name, part.name);
    return part;
}

#if H5_VERSION_GE(1, 10, 7)

static bool may_meet(PdHdf *h, hid_t a, hid_t b) {
    hsize_t low[2][H5S_MAX_RANK] = {{0}}, high[2][H5S_MAX_RANK] = {{0}};
    if (H5Sget_select_type(a) != H5S_SEL_HYPERSLABS ||
        H5Sget_select_bounds(a, low[0], high[0]) < 0 ||
        !pd_ok(h, H5Sget_select_bounds(b, low[1], high[1])))
        return true;
    for (int axis = 0; axis < H5S_MAX_RANK; axis++)
        if (high[0][axis] < low[1][axis] || high[1][axis] < low[0][axis]) return false;
    return true;
}

typedef struct {
    hid_t type, memory, selection;
    void *out;
    int depth;
} Read;

static void read_any(PdHdf *h, hid_t dataset, Read read);

static void read_part(PdHdf *h, PdPart part, Read read) {
    hid_t memory =
              pd_keep(h, H5Sselect_project_intersection(read.selection, read.memory, part.filled)),
          selection =
              pd_keep(h, H5Sselect_project_intersection(part.filled, part.taken, read.selection));
    if (!pd_hdf_code(h))
        read_any(h, part.source, (Read){read.type, memory, selection, read.out, read.depth + 1});
}

/* Where mappings overlap the later one counts, as in HDF5. */
static void read_any(PdHdf *h, hid_t dataset, Read read) {
    int mark = h->open_count;
    hssize_t entries = H5Sget_select_npoints(read.selection);
    if (!pd_ok(h, entries) || entries == 0) return;
    hid_t creation = pd_keep(h, H5Dget_create_plist(dataset));
    H5D_layout_t layout = H5Pget_layout(creation);
    size_t parts = 0;
    if (read.depth > PD_DEEPEST_NESTING) pd_refuse(h->scope, "it changed while it was read");
    if (pd_ok(h, layout))
        pd_ok(h, layout == H5D_VIRTUAL ? H5Pget_virtual_count(creation, &parts)
                                       : H5Dread(dataset, read.type, read.memory, read.selection,
                                                 H5P_DEFAULT, read.out));
    PdVirtual whole = {"a dataset", parts ? pd_file_of(h, dataset) : "", creation, read.selection};
    for (size_t k = 0; k < parts && !pd_hdf_code(h); k++) {
        int inner = h->open_count;
        if (may_meet(h, pd_keep(h, H5Pget_virtual_vspace(creation, k)), read.selection))
            read_part(h, pd_open_part(h, &whole, k), read);
        pd_release(h, inner);
    }
    pd_release(h, mark);
}

void pd_read_selected(PdHdf *h, hid_t dataset, hid_t type, hid_t memory, hid_t selection,
                      void *out) {
    read_any(h, dataset, (Read){type, memory, selection, out, 0});
}

#else

/* An older HDF5 cannot project selections. storage.c refuses what it would misread. */
void pd_read_selected(PdHdf *h, hid_t dataset, hid_t type, hid_t memory, hid_t selection,
                      void *out) {
    pd_ok(h, H5Dread(dataset, type, memory, selection, H5P_DEFAULT, out));
}

#endif
