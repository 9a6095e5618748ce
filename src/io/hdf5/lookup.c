#include "io/hdf5/lookup.h"

#include <string.h>
#include <unistd.h>

#include "base/text_index.h"
#include "io/hdf5/catalog.h"
#include "io/hdf5/pandas.h"
#include "io/hdf5/vectors.h"

enum { DEEPEST_TABLE = 3 };

static const char *from_root(PdHdf *h, const char *path) {
    return pd_sprintf(pd_scratch(h), "/%s", path + strspn(path, "/"));
}

/* AnnData before 0.7 keeps a column's categories far from its codes. */
static PdItem record_column(PdHdf *h, const PdItem *table, const char *heading) {
    PdItem column = pd_describe_field(h, table, heading);
    if (!column.path || column.fault || !pd_is_among(table->path, "/obs|/var")) return column;
    const char *categories = pd_sprintf(pd_scratch(h), "/uns/%s_categories", heading);
    if (pd_has_link(h, table->file, categories))
        column.form = PD_CATEGORICAL, column.categories = categories;
    return column;
}

static PdItem column_of(PdHdf *h, const PdItem *table, const char *heading) {
    if (pd_hdf_code(h) || !*heading) return (PdItem){0};
    if (table->frame.path) return pd_frame_column(h, table, heading);
    if (table->form == PD_DENSE) return record_column(h, table, heading);
    const char *path = pd_child_path(h, table, heading);
    return pd_has_link(h, table->file, path) ? pd_describe(h, table->file, table->file_name, path)
                                             : (PdItem){0};
}

PdItem pd_find_table(PdHdf *h, const PdItem *beside, const char *path) {
    if (strcmp(path, "/") != 0) return pd_describe(h, beside->file, beside->file_name, path);
    return (PdItem){beside->file, beside->file_name, path, .form = PD_PLAIN_GROUP};
}

PdItem pd_find_column(PdHdf *h, const PdItem *table, const char *heading) {
    PdItem column = column_of(h, table, heading);
    return column.form == PD_PLAIN_GROUP ? (PdItem){0} : column;
}

typedef struct {
    PdHdf *h;
    PdItem root;
    const char *option;
    const char *contents; /* the columns of the tables that were searched, for the message */
} Lookup;

static void note_columns(Lookup *lookup, const PdItem *table) {
    PdHdf *h = lookup->h;
    PdItem headings = table->frame.path ? pd_frame_headings(h, table) : (PdItem){0};
    const char **texts = headings.path ? pd_read_texts(h, &headings, PD_WHOLE) : NULL;
    if (texts && !*lookup->contents)
        lookup->contents =
            pd_sprintf(pd_scratch(h), "%s has the columns %s", table->path,
                       pd_list_texts(pd_scratch(h), texts, pd_item_length(&headings)));
}

static PdItem try_table(Lookup *lookup, const PdItem *table, const char *heading) {
    PdItem column = pd_find_column(lookup->h, table, heading);
    if (!column.path) note_columns(lookup, table);
    return column;
}

/* A heading may itself hold / or :, so each is tried as the end of the table's path. */
static PdItem in_named_table(Lookup *lookup, const char *path) {
    PdHdf *h = lookup->h;
    PdItem column = {0};
    for (const char *end = path; !column.path && *end && *(end += 1 + strcspn(end + 1, "/:"));) {
        const char *name = pd_sprintf(pd_scratch(h), "%.*s", (int)(end - path), path);
        if (!pd_has_link(h, lookup->root.file, name)) continue;
        PdItem table = pd_describe(h, lookup->root.file, lookup->root.file_name, name);
        column = try_table(lookup, &table, end + 1);
    }
    return column;
}

static PdItem in_own_table(Lookup *lookup, const PdItem *matrix, const char *heading) {
    if (matrix->frame.path) return try_table(lookup, matrix, heading);
    int axis = (matrix->mark == PD_FEATURES_BY_SAMPLES) != pd_is_per_feature(lookup->option);
    if (!matrix->tables[axis]) return (PdItem){0};
    PdItem table = pd_find_table(lookup->h, matrix, matrix->tables[axis]);
    return pd_find_column(lookup->h, &table, heading);
}

static bool is_table(const Lookup *lookup, const PdListed *entry) {
    if (entry->item.form != PD_PLAIN_GROUP) return entry->item.frame.path || entry->item.fault;
    return pd_is_among(entry->item.path,
                       pd_is_per_feature(lookup->option) ? "/var|/row_attrs" : "/obs|/col_attrs");
}

static PdItem in_any_table(Lookup *lookup, const char *heading) {
    PdHdf *h = lookup->h;
    PdCatalog catalog = {0};
    PdItem found = {0};
    pd_catalog_extend(h, &catalog, lookup->root.file, DEEPEST_TABLE);
    for (int k = 0; k < catalog.count; k++) {
        if (!is_table(lookup, &catalog.entries[k])) continue;
        PdItem column = try_table(lookup, &catalog.entries[k].item, heading);
        if (column.path && found.path)
            pd_refuse(h->scope, "--%s could mean %s or %s; name one of them", lookup->option,
                      found.path, column.path);
        if (column.path) found = column;
    }
    return found;
}

static size_t file_length(PdHdf *h, hid_t file, const char *data) {
    size_t length = pd_data_file_length(data);
    const char *separator = strstr(data, ":/");
    return !length && separator && !pd_has_link(h, file, data) ? (size_t)(separator - data)
                                                               : length;
}

static void refuse_absent(const Lookup *lookup, const char *data, const char *name) {
    PdHdf *h = lookup->h;
    const char *colon = strchr(name, ':'), *advice = lookup->contents;
    if (!*advice) advice = "'h5ls -r' lists what is";
    if (colon && memchr(name, '.', (size_t)(colon - name)))
        advice = pd_sprintf(pd_scratch(h), "nor is there a file %.*s", (int)(colon - name), name);
    if (access(data, F_OK) == 0)
        advice = "name a dataset of another file as FILE:/path, or a column as FILE:COLUMN";
    pd_refuse(h->scope, "--%s names %s, which is not in this file; %s", lookup->option, name,
              advice);
}

PdItem pd_find_data(PdHdf *h, hid_t file, const char *data, const char *option,
                    const PdItem *matrix) {
    size_t length = file_length(h, file, data);
    const char *context = h->scope->file, *name = data + (length ? length + 1 : 0),
               *path = from_root(h, name);
    if (length) {
        h->scope->file = pd_sprintf(pd_scratch(h), "%.*s", (int)length, data);
        file = pd_hdf_code(h) ? H5I_INVALID_HID : pd_open_file(h, h->scope->file);
    }
    Lookup lookup = {h, {file, h->scope->file, "/", .form = PD_PLAIN_GROUP}, option, ""};
    PdItem item = {0};
    if (pd_has_link(h, file, path))
        item = pd_describe(h, file, h->scope->file, path);
    else if (!pd_hdf_code(h))
        item = in_named_table(&lookup, path);
    if (!item.path && matrix && !length) item = in_own_table(&lookup, matrix, name);
    if (!item.path && !pd_hdf_code(h) && *name != '/') item = in_any_table(&lookup, name);
    if (!item.path) refuse_absent(&lookup, data, name);
    if (item.form == PD_PLAIN_GROUP)
        pd_refuse(h->scope, "--%s names %s, which is a group; name a dataset inside it", option,
                  path);
    if (!item.path) item = lookup.root;
    h->scope->file = context;
    return item;
}

bool pd_depends_on_matrix(PdHdf *h, hid_t file, const char *data) {
    return !file_length(h, file, data) && !pd_has_link(h, file, from_root(h, data));
}

const char *pd_heading_in(PdHdf *h, const PdItem *frame, const char *data) {
    size_t length = pd_data_file_length(data), prefix = strlen(frame->frame.path);
    const char *name = data + (length ? length + 1 : 0), *path = from_root(h, name);
    if ((length && !pd_is_same_file(pd_sprintf(pd_scratch(h), "%.*s", (int)length, data),
                                    frame->file_name)) ||
        pd_has_link(h, frame->file, path))
        return NULL;
    bool has_prefix =
        strncmp(path, frame->frame.path, prefix) == 0 && path[prefix] && strchr("/:", path[prefix]);
    return has_prefix ? path + prefix + 1 : name;
}
