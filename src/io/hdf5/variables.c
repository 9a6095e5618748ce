#include "io/hdf5/variables.h"

#include <string.h>

#include "base/text_index.h"
#include "io/hdf5/lookup.h"
#include "io/hdf5/pandas.h"
#include "io/hdf5/reader.h"
#include "io/hdf5/source.h"
#include "io/hdf5/vectors.h"

static void read_matrix(PdHdf *h, const PdItem *item, PdArena *arena, const char *option, int m,
                        PdHdfVariables *found) {
    int axis = item->shape[0] == m;
    bool must_be_few = strcmp(option, "covariates") == 0;
    pd_require_numbers(h, item, pd_sprintf(pd_scratch(h), "--%s", option));
    found->shape[0] = item->shape[0], found->shape[1] = item->shape[1];
    if (m == 0) return;
    if (item->shape[!axis] != m || (must_be_few && item->shape[axis] >= m) ||
        item->form != PD_DENSE)
        pd_refuse(h->scope,
                  "--%s, %s, is %s; give a dense matrix with one row for each of the %d samples%s",
                  option, item->path, pd_shape_text(h, item), m,
                  must_be_few ? ", and fewer columns" : "");
    if (!pd_hdf_code(h)) pd_inspect_storage(h, item, PD_MUST_BE_WHOLE);
    if (pd_hdf_code(h)) return;
    found->count = item->shape[axis];
    PdReader reader = {.h = h,
                       .item = item,
                       .feature_axis = axis,
                       .m = m,
                       .columns = {0, found->count, NULL},
                       .type = PARDAL_FLOAT64};
    found->matrix = pd_read_columns(reader, arena).values;
}

static void list_frame(PdHdf *h, const PdItem *frame, PdHdfVariables *found) {
    PdItem headings = pd_frame_headings(h, frame);
    found->headings = headings.path ? pd_read_texts(h, &headings, PD_WHOLE) : NULL;
    found->count = found->headings ? pd_item_length(&headings) : 0;
}

/* AnnData names the column that is its index, and keeps older categories in a group. */
static void list_group(PdHdf *h, const PdItem *table, PdHdfVariables *found) {
    hid_t group = pd_open_object(h, table->file, table->path);
    H5G_info_t info = {0};
    if (pd_hdf_code(h) || !pd_ok(h, H5Gget_info(group, &info))) return;
    const char *index = pd_text_attribute(h, group, "_index");
    found->headings = pd_allocate(pd_scratch(h), (int64_t)info.nlinks, sizeof *found->headings);
    for (hsize_t k = 0; k < info.nlinks && !pd_hdf_code(h); k++) {
        ssize_t length =
            H5Lget_name_by_idx(group, ".", H5_INDEX_NAME, H5_ITER_INC, k, NULL, 0, H5P_DEFAULT);
        char *name = pd_ok(h, length) ? pd_allocate(pd_scratch(h), length + 1, 1) : NULL;
        if (name &&
            pd_ok(h, H5Lget_name_by_idx(group, ".", H5_INDEX_NAME, H5_ITER_INC, k, name,
                                        (size_t)length + 1, H5P_DEFAULT)) &&
            strcmp(name, index) != 0 && strcmp(name, "__categories") != 0)
            found->headings[found->count++] = name;
    }
}

static void look_at(PdHdf *h, const PdItem *item, PdArena *arena, const char *option, int m,
                    PdHdfVariables *found) {
    if (item->frame.path && !item->frame.is_series && strcmp(item->frame.path, item->path) == 0)
        list_frame(h, item, found);
    else if (item->form == PD_PLAIN_GROUP)
        list_group(h, item, found);
    else if (!pd_is_vector(item))
        read_matrix(h, item, arena, option, m, found);
    if (!pd_hdf_code(h)) found->headings = pd_duplicate_texts(arena, found->headings, found->count);
}

pardal_code pd_find_hdf_variables(PdArena *arena, const char *problem, const char *data,
                                  const char *option, int m, PdHdfVariables *found) {
    *found = (PdHdfVariables){0};
    size_t length = pd_data_file_length(data);
    const char *path = length ? pd_sprintf(arena, "%.*s", (int)length, data) : problem,
               *name = data + (length ? length + 1 : 0);
    if (!pd_is_of_kind(&pd_hdf5_source, path)) return arena->code;
    PdScope scope = {.file = path};
    PdHdf handles, *h = &handles;
    pd_hdf_begin(h, &scope);
    hid_t file = pd_open_file(h, path);
    const char *from_root = pd_sprintf(pd_scratch(h), "/%s", name + strspn(name, "/"));
    bool is_object = !pd_hdf_code(h) && pd_has_link(h, file, from_root);
    PdItem item = {0};
    if (!pd_hdf_code(h))
        item = is_object ? pd_describe(h, file, path, from_root)
                         : pd_find_data(h, file, name, option, NULL);
    if (is_object && !pd_hdf_code(h)) look_at(h, &item, arena, option, m, found);
    found->is_categorical = item.form == PD_CATEGORICAL;
    pd_scope_fail(&scope, arena->code);
    pardal_code code = pd_hdf_end(h);
    /* A column is sought again with the matrix known, and refused then. */
    return code == PARDAL_ERROR_INPUT && !is_object ? PARDAL_OK : code;
}
