#include "io/hdf5/catalog.h"

#include <string.h>

#include "base/mix.h"

enum { MOST_ENTRIES = 20000 };

static uint64_t identify(PdHdf *h, const PdItem *item) {
    uint64_t address = 0;
#if H5_VERSION_GE(1, 12, 0)
    H5O_info2_t info;
    if (!pd_ok(h, H5Oget_info_by_name3(item->file, item->path, &info, H5O_INFO_BASIC, h->links)))
        return 0;
    memcpy(&address, &info.token, sizeof address);
#else
    H5O_info_t info;
    if (!pd_ok(h, H5Oget_info_by_name2(item->file, item->path, &info, H5O_INFO_BASIC, h->links)))
        return 0;
    address = info.addr;
#endif
    return pd_mix(info.fileno, address);
}

static void add(PdHdf *h, PdCatalog *catalog, hid_t file, const char *path, int parent) {
    if (catalog->count == MOST_ENTRIES)
        pd_refuse(h->scope,
                  "it holds too many objects to search; name the data with --matrix and --target");
    if (catalog->count == catalog->capacity) {
        PdListed *entries = pd_allocate(pd_scratch(h), 2 * catalog->capacity + 32, sizeof *entries);
        if (!entries) return;
        if (catalog->count)
            memcpy(entries, catalog->entries, (size_t)catalog->count * sizeof *entries);
        catalog->entries = entries;
        catalog->capacity = 2 * catalog->capacity + 32;
    }
    PdItem item = pd_describe(h, file, h->scope->file, path);
    if (pd_hdf_code(h)) return;
    catalog->entries[catalog->count] = (PdListed){
        item, strrchr(path, '/') + 1, parent, parent < 0 ? 0 : catalog->entries[parent].depth + 1,
        item.fault ? (uint64_t)catalog->count : identify(h, &item)};
    catalog->count++;
}

typedef struct {
    PdHdf *h;
    PdCatalog *catalog;
} Walk;

static herr_t visit(hid_t group, const char *name, const H5L_info_t *link, void *context) {
    (void)group, (void)link;
    const Walk *walk = context;
    int parent = walk->catalog->opened;
    const PdItem *holder = &walk->catalog->entries[parent].item;
    /* MATLAB keeps the contents of its cells under such names, and AnnData 0.7 its categories. */
    if (name[0] != '#' && strcmp(name, "__categories") != 0)
        add(walk->h, walk->catalog, holder->file,
            pd_sprintf(pd_scratch(walk->h), "%s/%s", parent ? holder->path : "", name), parent);
    return pd_hdf_code(walk->h) ? 1 : 0;
}

static bool is_repeat(const PdCatalog *catalog, int index) {
    for (int k = 0; k < index; k++)
        if (catalog->entries[k].identity == catalog->entries[index].identity) return true;
    return false;
}

void pd_catalog_extend(PdHdf *h, PdCatalog *catalog, hid_t file, int depth) {
    if (catalog->count == 0) add(h, catalog, file, "/", -1);
    for (; catalog->opened < catalog->count && !pd_hdf_code(h); catalog->opened++) {
        const PdListed *entry = &catalog->entries[catalog->opened];
        if (entry->depth >= depth) return;
        if (entry->item.form != PD_PLAIN_GROUP || is_repeat(catalog, catalog->opened)) continue;
        int mark = h->open_count;
        hid_t group = pd_open_object(h, file, entry->item.path);
        pd_ok(h, H5Literate(group, H5_INDEX_NAME, H5_ITER_INC, NULL, visit, &(Walk){h, catalog}));
        pd_release(h, mark);
    }
}
