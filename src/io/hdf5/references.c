#include "io/hdf5/references.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

typedef ssize_t NameOfSource(hid_t creation, size_t index, char *name, size_t size);

/* In these names %% is a percent sign, and %b the number of a block, for which 0 is put. */
static const char *source_name(PdHdf *h, NameOfSource *get, hid_t creation, size_t index,
                               bool *is_pattern) {
    ssize_t length = get(creation, index, NULL, 0);
    char *name = pd_ok(h, length) ? pd_allocate(pd_scratch(h), length + 1, 1) : NULL;
    if (!name || !pd_ok(h, get(creation, index, name, (size_t)length + 1))) return "";
    char *to = name;
    for (const char *from = name; *from; from++) {
        bool is_block = from[0] == '%' && from[1] == 'b';
        *is_pattern |= is_block;
        from += from[0] == '%' && (is_block || from[1] == '%');
        *to++ = (char)(is_block ? '0' : *from);
    }
    *to = '\0';
    return name;
}

static const char *beside(PdHdf *h, const char *file, const char *name) {
    const char *slash = strrchr(file, '/');
    return pd_sprintf(pd_scratch(h), "%.*s%s", slash ? (int)(slash + 1 - file) : 0, file, name);
}

static const char *under(PdHdf *h, const char *parent, const char *prefix, size_t length,
                         const char *name) {
    static const char origin[] = "${ORIGIN}";
    size_t skipped = strncmp(prefix, origin, strlen(origin)) == 0 ? strlen(origin) : 0;
    return pd_sprintf(pd_scratch(h), "%s%.*s/%s", skipped ? beside(h, parent, ".") : "",
                      (int)(length - skipped), prefix + skipped, name);
}

/* Looks where HDF5 does, in its order. `variable` holds a list of folders. */
static const char *find_file(PdHdf *h, const char *parent, const char *name, const char *variable) {
    if (strcmp(name, ".") == 0) return parent;
    if (name[0] == '/' && access(name, F_OK) == 0) return name;
    if (name[0] == '/') name = strrchr(name, '/') + 1;
    const char *list = getenv(variable);
    for (size_t length = 0; list && *list; list += length + (list[length] == ':')) {
        length = strcspn(list, ":");
        const char *place = length ? under(h, parent, list, length, name) : "";
        if (access(place, F_OK) == 0) return place;
    }
    char resolved[PATH_MAX];
    const char *places[] = {beside(h, parent, name), name,
                            realpath(parent, resolved) ? beside(h, resolved, name) : ""};
    for (size_t k = 0; k < sizeof places / sizeof *places; k++)
        if (access(places[k], F_OK) == 0) return places[k];
    return NULL;
}

PdMapping pd_find_mapping(PdHdf *h, hid_t creation, size_t index, const char *parent) {
    PdMapping mapping = {0};
    mapping.file = source_name(h, H5Pget_virtual_filename, creation, index, &mapping.is_pattern);
    mapping.path = source_name(h, H5Pget_virtual_dsetname, creation, index, &mapping.is_pattern);
    if (!pd_hdf_code(h)) mapping.found = find_file(h, parent, mapping.file, "HDF5_VDS_PREFIX");
    return mapping;
}

/* Unlike the others, a raw file is sought in one place: under the prefix, or where we run. */
PdSegment pd_find_segment(PdHdf *h, hid_t dataset, hid_t creation, int index) {
    char name[PATH_MAX + 1] = "";
    off_t offset = 0;
    hsize_t bytes = 0;
    pd_ok(h, H5Pget_external(creation, (unsigned)index, PATH_MAX, name, &offset, &bytes));
    const char *prefix = getenv("HDF5_EXTFILE_PREFIX");
    return (PdSegment){prefix && *prefix && name[0] != '/'
                           ? under(h, pd_file_of(h, dataset), prefix, strlen(prefix), name)
                           : pd_sprintf(pd_scratch(h), "%s", name),
                       offset, bytes};
}

typedef struct File {
    struct File *next;
    const char *name;
    struct stat status;
} File;

typedef struct {
    PdHdf *h;
    File *first, *last, *current; /* the HDF5 files met so far */
    const struct stat *sought;
    bool found;
} Walk;

static bool is_same(const struct stat *a, const struct stat *b) {
    return a->st_dev == b->st_dev && a->st_ino == b->st_ino;
}

static void meet(Walk *walk, const char *name, bool is_hdf5) {
    File met = {.name = name};
    if (!name || stat(name, &met.status) != 0) return;
    walk->found |= is_same(&met.status, walk->sought);
    for (const File *file = walk->first; file && is_hdf5; file = file->next)
        if (is_same(&file->status, &met.status)) return;
    File *added = is_hdf5 ? pd_duplicate(pd_scratch(walk->h), &met, 1, sizeof met) : NULL;
    if (added) walk->last = *(walk->last ? &walk->last->next : &walk->first) = added;
}

static void meet_storage(Walk *walk, hid_t dataset) {
    PdHdf *h = walk->h;
    hid_t creation = pd_keep(h, H5Dget_create_plist(dataset));
    size_t mappings = 0;
    if (H5Pget_layout(creation) == H5D_VIRTUAL) pd_ok(h, H5Pget_virtual_count(creation, &mappings));
    for (size_t k = 0; k < mappings; k++)
        meet(walk, pd_find_mapping(h, creation, k, walk->current->name).found, true);
    for (int k = 0, segments = H5Pget_external_count(creation); k < segments; k++)
        meet(walk, pd_find_segment(h, dataset, creation, k).file, false);
}

static herr_t visit(hid_t root, const char *name, const H5L_info_t *link, void *context) {
    Walk *walk = context;
    PdHdf *h = walk->h;
    int mark = h->open_count;
    if (link->type == H5L_TYPE_EXTERNAL) {
        const char *file = pd_link_target(h, root, name, link).file;
        if (file) meet(walk, find_file(h, walk->current->name, file, "HDF5_EXT_PREFIX"), true);
    } else if (link->type == H5L_TYPE_HARD) {
        hid_t object = pd_open_object(h, root, name);
        if (pd_kind_of(h, object) == H5I_DATASET) meet_storage(walk, object);
    }
    pd_release(h, mark);
    /* What is damaged is for the load to report, and must not hide the rest. */
    h->scope->failure = PARDAL_OK;
    return walk->found;
}

bool pd_hdf_refers_to(const char *path, const struct stat *file) {
    PdScope scope = {.file = path};
    PdHdf h;
    pd_hdf_begin(&h, &scope);
    Walk walk = {.h = &h, .sought = file};
    int mark = h.open_count;
    meet(&walk, path, true);
    for (walk.current = walk.first; walk.current && !walk.found;
         walk.current = walk.current->next) {
        H5Lvisit(pd_open_file(&h, walk.current->name), H5_INDEX_NAME, H5_ITER_NATIVE, visit, &walk);
        pd_release(&h, mark);
        scope.failure = PARDAL_OK;
    }
    /* A search that ran out of memory has not shown that the file is safe to replace. */
    return pd_hdf_end(&h) != PARDAL_OK || walk.found;
}
