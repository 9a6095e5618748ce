#include "io/hdf5/texts.h"

#include <stdlib.h>
#include <string.h>

static hid_t select_entries(PdHdf *h, const PdItem *item, hid_t dataset, const int64_t *ids,
                            int64_t first, int64_t count) {
    hid_t space = pd_keep(h, H5Dget_space(dataset));
    int dimensions = item->dimensions, axis = dimensions == 2 && item->shape[0] == 1;
    if (dimensions == 0 || count == 0) return space;
    if (!ids) {
        hsize_t start[2] = {0, 0}, extent[2] = {1, 1};
        start[axis] = (hsize_t)first, extent[axis] = (hsize_t)count;
        pd_ok(h, H5Sselect_hyperslab(space, H5S_SELECT_SET, start, NULL, extent, NULL));
        return space;
    }
    hsize_t *points = pd_take(pd_scratch(h), count * dimensions, sizeof *points);
    for (int64_t k = 0; points && k < count; k++) points[k * dimensions + axis] = (hsize_t)ids[k];
    if (points) pd_ok(h, H5Sselect_elements(space, H5S_SELECT_SET, (size_t)count, points));
    return space;
}

static char *put_utf8(char *next, uint32_t code) {
    int more = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
    *next++ = (char)(more ? (0xff80 >> more) | (code >> (6 * more)) : code);
    while (more--) *next++ = (char)(0x80 | ((code >> (6 * more)) & 0x3f));
    return next;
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
    uint16_t *units = pd_ok(h, count) ? pd_take(pd_scratch(h), count + 1, sizeof *units) : NULL;
    char *text = units ? pd_take(pd_scratch(h), 3 * count + 1, 1) : NULL, *next = text;
    if (text && count > 0 &&
        pd_ok(h, H5Dread(dataset, H5T_NATIVE_UINT16, H5S_ALL, H5S_ALL, H5P_DEFAULT, units)))
        for (hssize_t k = 0; k < count; k++) {
            bool pair = units[k] >> 10 == 0x36 && units[k + 1] >> 10 == 0x37;
            next = put_utf8(next, pair ? 0x10000 + ((uint32_t)(units[k] & 0x3ff) << 10) +
                                             (units[k + 1] & 0x3ff)
                                       : units[k]);
            k += pair;
        }
    pd_release(h, mark);
    return text;
}

static const char **read_other(PdHdf *h, hid_t dataset, H5T_class_t kind, hid_t selection,
                               int64_t count) {
    union {
        hobj_ref_t reference;
        long long integer;
        double real;
    } *raw = pd_take(pd_scratch(h), count, sizeof *raw);
    const char **texts = pd_take(pd_scratch(h), count, sizeof *texts);
    hid_t type = kind == H5T_REFERENCE ? H5T_STD_REF_OBJ
                 : kind == H5T_FLOAT   ? H5T_NATIVE_DOUBLE
                                       : H5T_NATIVE_LLONG;
    hid_t memory = pd_keep(h, H5Screate_simple(1, &(hsize_t){(hsize_t)count}, NULL));
    if (!raw || !texts ||
        (count > 0 && !pd_ok(h, H5Dread(dataset, type, memory, selection, H5P_DEFAULT, raw))))
        return NULL;
    for (int64_t k = 0; k < count && !pd_hdf_code(h); k++)
        texts[k] = kind == H5T_REFERENCE ? read_cell(h, dataset, &raw[k].reference)
                   : kind == H5T_FLOAT   ? pd_take_format(pd_scratch(h), "%.15g", raw[k].real)
                                         : pd_take_format(pd_scratch(h), "%lld", raw[k].integer);
    return texts;
}

static const char **read_plain(PdHdf *h, const PdItem *item, const int64_t *ids, int64_t first,
                               int64_t count) {
    if (!item->values || item->form == PD_SPARSE || !pd_is_vector(item) ||
        (item->fault && !item->is_text))
        pd_refuse(h->scope, "%s cannot be read as names; store them as a vector of strings",
                  item->path);
    if (pd_hdf_code(h)) return NULL;
    int mark = h->open_count;
    hid_t dataset = pd_keep(h, H5Dopen2(item->file, item->values, H5P_DEFAULT));
    H5T_class_t kind = H5Tget_class(pd_keep(h, H5Dget_type(dataset)));
    hid_t selection =
        pd_ok(h, kind) ? select_entries(h, item, dataset, ids, first, count) : H5I_INVALID_HID;
    const char **texts = kind == H5T_STRING ? pd_read_strings(h, dataset, selection, count)
                                            : read_other(h, dataset, kind, selection, count);
    pd_release(h, mark);
    return pd_hdf_code(h) ? NULL : texts;
}

const char **pd_read_texts(PdHdf *h, const PdItem *item, PdSelection entries) {
    int64_t count = entries.count;
    const char **texts = read_plain(h, item, entries.ids, entries.first, count);
    if (!texts || item->form != PD_CATEGORICAL) return texts;
    PdItem categories = pd_describe(h, item->file, item->file_name, item->categories);
    const char **levels = read_plain(h, &categories, NULL, 0, pd_item_length(&categories));
    for (int64_t k = 0; levels && k < count; k++) {
        int64_t code = strtoll(texts[k], NULL, 10);
        texts[k] = code >= 0 && code < pd_item_length(&categories) ? levels[code] : "";
    }
    return levels ? texts : NULL;
}
