#include "io/hdf5/texts.h"

#include <string.h>

#include "base/encoding.h"
#include "io/hdf5/virtual.h"

static hid_t select_entries(PdHdf *h, const PdItem *item, hid_t dataset, const int64_t *ids,
                            int64_t first, int64_t count) {
    hid_t space = pd_keep(h, H5Dget_space(dataset));
    int dimensions = item->field ? 1 : item->dimensions;
    int axis = dimensions == 2 && item->shape[0] == 1;
    if (dimensions == 0 || count == 0) return space;
    if (!ids) {
        hsize_t start[2] = {0, 0}, extent[2] = {1, 1};
        start[axis] = (hsize_t)first, extent[axis] = (hsize_t)count;
        pd_ok(h, H5Sselect_hyperslab(space, H5S_SELECT_SET, start, NULL, extent, NULL));
        return space;
    }
    hsize_t *points = pd_allocate(pd_scratch(h), count * dimensions, sizeof *points);
    for (int64_t k = 0; points && k < count; k++) points[k * dimensions + axis] = (hsize_t)ids[k];
    if (points) pd_ok(h, H5Sselect_elements(space, H5S_SELECT_SET, (size_t)count, points));
    return space;
}

/* A MATLAB cell refers to a dataset of UTF-16 units. */
static const char *read_cell(PdHdf *h, hid_t cells, const hobj_ref_t *reference) {
    int mark = h->open_count;
    hid_t dataset = pd_keep(h, H5Rdereference2(cells, H5P_DEFAULT, H5R_OBJECT, reference));
    if (strcmp(pd_text_attribute(h, dataset, "MATLAB_class"), "char") != 0)
        pd_refuse(h->scope, "a cell of the names is not text; save them with cellstr");
    hssize_t count = pd_has_attribute(h, dataset, "MATLAB_empty")
                         ? 0
                         : H5Sget_simple_extent_npoints(pd_keep(h, H5Dget_space(dataset)));
    uint16_t *units = pd_ok(h, count) ? pd_allocate(pd_scratch(h), count + 1, sizeof *units) : NULL;
    char *text = units ? pd_allocate(pd_scratch(h), 3 * count + 1, 1) : NULL, *next = text;
    if (text && count > 0 &&
        pd_ok(h, H5Dread(dataset, H5T_NATIVE_UINT16, H5S_ALL, H5S_ALL, H5P_DEFAULT, units)))
        for (hssize_t k = 0; k < count; k++) {
            bool pair = units[k] >> 10 == 0x36 && units[k + 1] >> 10 == 0x37;
            next = pd_put_character(next, pair ? 0x10000 + ((uint32_t)(units[k] & 0x3ff) << 10) +
                                                     (units[k + 1] & 0x3ff)
                                               : units[k]);
            k += pair;
        }
    pd_release(h, mark);
    return text;
}

static void read_entries(PdHdf *h, const PdItem *item, hid_t dataset, hid_t type,
                         PdSelection entries, void *out) {
    hid_t selection = select_entries(h, item, dataset, entries.ids, entries.first, entries.count),
          memory = pd_keep(h, H5Screate_simple(1, &(hsize_t){(hsize_t)entries.count}, NULL));
    if (!pd_hdf_code(h) && entries.count > 0)
        pd_read_selected(h, dataset, type, memory, selection, out);
}

static const char **read_cells(PdHdf *h, const PdItem *item, hid_t dataset, PdSelection entries) {
    hobj_ref_t *references = pd_allocate(pd_scratch(h), entries.count, sizeof *references);
    const char **texts = pd_allocate(pd_scratch(h), entries.count, sizeof *texts);
    read_entries(h, item, dataset, H5T_STD_REF_OBJ, entries, references);
    for (int64_t k = 0; k < entries.count && !pd_hdf_code(h); k++)
        texts[k] = read_cell(h, dataset, &references[k]);
    return texts;
}

/* A virtual dataset cannot give single entries, so all that lie between them are read too. */
static const char **read_strings(PdHdf *h, const PdItem *item, hid_t dataset, PdField field,
                                 PdSelection entries) {
    PdSelection read = entries;
    H5D_layout_t layout = H5Pget_layout(pd_keep(h, H5Dget_create_plist(dataset)));
    if (pd_ok(h, layout) && layout == H5D_VIRTUAL && entries.ids && entries.count > 0)
        read = (PdSelection){entries.ids[0], entries.ids[entries.count - 1] + 1 - entries.ids[0],
                             NULL};
    PdStrings strings = pd_prepare_strings(h, field.type, read.count * field.width);
    read_entries(h, item, dataset, pd_field_memory_type(h, field, strings.type), read,
                 strings.buffer);
    const char **texts = pd_finish_strings(h, strings);
    for (int64_t k = 0; texts && k < entries.count; k++)
        texts[k] = texts[(read.ids ? k : pd_selected(entries, k) - read.first) * field.width +
                         item->column];
    return texts;
}

/* PyTables keeps a pickle as the one entry of a dataset of lists of bytes. */
static hvl_t read_pickled_dataset(PdHdf *h, hid_t dataset, const char *name) {
    hvl_t bytes = {0, NULL};
    hssize_t count = H5Sget_simple_extent_npoints(pd_keep(h, H5Dget_space(dataset)));
    hid_t type = pd_keep(h, H5Tvlen_create(H5T_NATIVE_UCHAR));
    pd_check_dataset(h, dataset, name, PD_MUST_BE_WHOLE);
    if (pd_ok(h, count) && count == 1)
        pd_ok(h, H5Dread(dataset, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, &bytes));
    return bytes;
}

bool pd_read_pickle(PdHdf *h, const PdItem *item, PdPickledList *list) {
    int mark = h->open_count;
    hid_t object = pd_open_object(h, item->file, item->values);
    const char *text = item->attribute ? pd_text_attribute(h, object, item->attribute) : NULL;
    hvl_t bytes =
        text ? (hvl_t){strlen(text), (void *)text} : read_pickled_dataset(h, object, item->values);
    bool is_list =
        !pd_hdf_code(h) && bytes.p && pd_unpickle_list(pd_scratch(h), bytes.p, bytes.len, list);
    if (!text) H5free_memory(bytes.p);
    pd_release(h, mark);
    return is_list;
}

static void read_pickled(PdHdf *h, const PdItem *item, PdSelection entries, PdVector *vector) {
    PdPickledList list = {0};
    int64_t width = item->width ? item->width : 1;
    if (!pd_read_pickle(h, item, &list) || list.count != pd_item_length(item) * width) {
        pd_refuse(h->scope,
                  "%s holds Python objects other than text and numbers; convert them with astype",
                  item->path);
        return;
    }
    for (int64_t k = 0; k < entries.count; k++) {
        int64_t place = pd_selected(entries, k) * width + item->column;
        list.texts[k] = list.texts[place];
        if (list.numbers) list.numbers[k] = list.numbers[place];
    }
    vector->texts = list.texts;
    vector->numbers = list.numbers;
}

void pd_read_text_item(PdHdf *h, const PdItem *item, PdSelection entries, PdVector *vector) {
    if (item->is_pickled) {
        read_pickled(h, item, entries, vector);
        return;
    }
    int mark = h->open_count;
    hid_t dataset = pd_open_object(h, item->file, item->values);
    pd_check_dataset(h, dataset, item->values, PD_MUST_BE_WHOLE);
    PdField field = pd_open_field(h, dataset, item->field);
    H5T_class_t kind = H5Tget_class(field.type);
    if (pd_ok(h, kind))
        vector->texts = kind == H5T_STRING ? read_strings(h, item, dataset, field, entries)
                                           : read_cells(h, item, dataset, entries);
    pd_release(h, mark);
}
