#include "io/hdf5/labels.h"

#include <stdio.h>
#include <string.h>

#include "base/text_index.h"
#include "io/hdf5/lookup.h"
#include "io/hdf5/vectors.h"

/* In order of preference. A table holds no other axis's labels; a plain group may. */
static const char *const CELL_LABELS[] = {"barcodes", "CellID", "obs_names", "cell_names", NULL};
static const char *const GENE_LABELS[] = {"Gene",  "var_names", "gene_names", "name",
                                          "genes", "id",        NULL};
static const char *const SAMPLE_LABELS[] = {"sample_ids", "sample_id", "IID",      "ids",
                                            "id",         "row_ids",   "rownames", NULL};
static const char *const FEATURE_LABELS[] = {"names", "feature_names", NULL};
static const char *const RECORD_LABELS[] = {"_index", "index", NULL};

static bool fits(const PdItem *labels, int64_t length) {
    return labels->path && (labels->is_text || !labels->fault) && pd_is_vector(labels) &&
           pd_item_length(labels) == length;
}

static PdLabels only(PdItem labels, int64_t length) {
    return (PdLabels){fits(&labels, length), {labels}, false};
}

/* Puts the family's ID before the sample's. */
static PdLabels with_family(PdLabels labels, PdItem families, int64_t length) {
    if (!labels.count || !fits(&families, length)) return labels;
    return (PdLabels){2, {families, labels.levels[0]}, labels.are_columns};
}

static PdLabels first_of(PdHdf *h, const PdItem *item, const PdItem *table,
                         const char *const *names, int64_t length) {
    for (; *names; names++) {
        PdItem labels = pd_find_column(h, table, *names);
        if (fits(&labels, length) && strcmp(labels.path, item->path) != 0)
            return only(labels, length);
    }
    return (PdLabels){0};
}

PdIdLikeness pd_id_likeness(PdHdf *h, const PdItem *column) {
    PdIdLikeness likeness = {column->is_text || !column->fault, true, true};
    int64_t count = pd_item_length(column);
    PdVector vector = likeness.are_labels ? pd_read_vector(h, column, PD_WHOLE) : (PdVector){0};
    for (int64_t k = 0; vector.numbers && !vector.texts && k < count; k++) {
        likeness.are_labels &= vector.numbers[k] == floor(vector.numbers[k]);
        likeness.ascend &= k == 0 || vector.numbers[k] > vector.numbers[k - 1];
    }
    const char **texts = likeness.are_labels ? pd_read_texts(h, column, PD_WHOLE) : NULL;
    if (!texts) return (PdIdLikeness){false, false, false};
    PdTextIndex index = pd_index_texts(pd_scratch(h), texts, count);
    for (int64_t k = 0; !pd_hdf_code(h) && k < count; k++)
        likeness.are_distinct &= !index.repeats[k];
    return likeness;
}

/* An IID, or else the first column of distinct labels that is named as IDs, or is the first and
 * text. */
static PdLabels find_id_columns(PdHdf *h, const PdItem *item) {
    int64_t rows = item->frame.rows;
    PdItem headings = pd_frame_headings(h, item), families = {0};
    const char **texts = headings.is_text ? pd_read_texts(h, &headings, PD_WHOLE) : NULL;
    PdLabels found = {0};
    for (int64_t j = 0; texts && j < pd_item_length(&headings); j++)
        if (pd_is_among(texts[j], "fid|#fid")) families = pd_frame_column(h, item, texts[j]);
    for (int64_t j = 0; texts && j < pd_item_length(&headings); j++) {
        bool is_iid = pd_is_among(texts[j], "iid|#iid"), is_named = pd_names_ids(texts[j]);
        if (!is_iid && (found.count || !(is_named || (j == 0 && item->frame.has_text)))) continue;
        PdItem column = pd_frame_column(h, item, texts[j]);
        if (!column.path || !(is_iid || is_named || column.is_text)) continue;
        if (is_iid && families.path)
            found = with_family(only(column, rows), families, rows);
        else if (pd_id_likeness(h, &column).are_distinct)
            found = only(column, rows);
    }
    found.are_columns = true;
    return found;
}

static PdLabels index_of(PdHdf *h, const PdItem *item) {
    PdLabels labels = {0};
    labels.count = pd_frame_index(h, item, labels.levels);
    for (int k = 0; k < labels.count; k++)
        if (!fits(&labels.levels[k], item->frame.rows)) return (PdLabels){0};
    return labels;
}

static PdLabels frame_labels(PdHdf *h, const PdItem *item, int axis) {
    if (axis == 1) return only(pd_frame_headings(h, item), item->shape[1]);
    bool is_whole_column = item->width == 1 && item->frame.blocks <= 1;
    PdLabels labels = !is_whole_column && pd_has_default_index(h, item) ? find_id_columns(h, item)
                                                                        : (PdLabels){0};
    return labels.count ? labels : index_of(h, item);
}

/* netCDF gives a dimension with no coordinates a scale that was never written. */
static PdLabels dimension_scale(PdHdf *h, const PdItem *item, int axis) {
    if (item->form != PD_DENSE || item->field || !item->values) return (PdLabels){0};
    hid_t dataset = pd_open_object(h, item->file, item->values);
    const char *path = pd_reference_attribute(h, dataset, "DIMENSION_LIST", axis);
    if (!path || !pd_is_same_file(pd_file_of(h, dataset), item->file_name)) return (PdLabels){0};
    PdItem scale = pd_describe(h, item->file, item->file_name, path);
    H5T_class_t kind = H5Tget_class(pd_keep(h, H5Dget_type(pd_open_object(h, item->file, path))));
    return pd_ok(h, kind) && kind != H5T_FLOAT ? only(scale, item->shape[axis]) : (PdLabels){0};
}

/* The table at `path` describes the axis, or is only the group in which the item lies. */
static PdLabels table_labels(PdHdf *h, const PdItem *item, const char *path, int axis,
                             bool of_features) {
    int64_t length = item->shape[axis];
    hid_t holder = pd_open_object(h, item->file, path);
    PdItem table = pd_find_table(h, item, path);
    const char *index = pd_text_attribute(h, holder, "_index"), *name = strrchr(path, '/') + 1;
    if (*index) return only(pd_find_column(h, &table, index), length);
    bool is_gene_axis = item->tables[axis] && axis == (item->mark == PD_SAMPLES_BY_FEATURES);
    PdLabels labels = {0};
    if (table.form == PD_DENSE)
        labels = first_of(h, item, &table, RECORD_LABELS, length);
    else if (is_gene_axis || pd_is_among(name, "row_attrs"))
        labels = first_of(h, item, &table, GENE_LABELS, length);
    else if (item->tables[axis] || pd_is_among(name, "col_attrs"))
        labels = first_of(h, item, &table, CELL_LABELS, length);
    if (!labels.count) labels = dimension_scale(h, item, axis);
    if (labels.count) return labels;
    if (of_features) return first_of(h, item, &table, FEATURE_LABELS, length);
    labels = first_of(h, item, &table, SAMPLE_LABELS, length);
    return labels.count ? with_family(labels, pd_find_column(h, &table, "family_ids"), length)
                        : labels;
}

static const char *table_of(PdHdf *h, const PdItem *item, int axis) {
    if (item->tables[axis]) return item->tables[axis];
    if (item->field) return item->values;
    int length = (int)(strrchr(item->path, '/') - item->path);
    return pd_sprintf(pd_scratch(h), "%.*s", length ? length : 1, item->path);
}

PdLabels pd_find_labels(PdHdf *h, const PdItem *item, int axis, bool of_features) {
    if (pd_hdf_code(h)) return (PdLabels){0};
    int mark = h->open_count;
    const char *table = table_of(h, item, axis);
    PdLabels labels = {0};
    if (item->frame.path)
        labels = frame_labels(h, item, axis);
    else if (!pd_hdf_code(h))
        labels = table_labels(h, item, table, axis, of_features);
    pd_release(h, mark);
    return pd_hdf_code(h) ? (PdLabels){0} : labels;
}

static bool are_positions(const char **texts, PdSelection entries) {
    for (int64_t k = 0; k < entries.count; k++) {
        char position[24];
        snprintf(position, sizeof position, "%lld", (long long)pd_selected(entries, k));
        if (strcmp(texts[k], position) != 0) return false;
    }
    return true;
}

PdIds pd_read_labels(PdHdf *h, const PdLabels *labels, PdSelection entries) {
    if (labels->count == 0) return (PdIds){0};
    const PdItem *last = &labels->levels[labels->count - 1];
    if (entries.count < 0) entries.count = pd_item_length(last);
    PdIds ids = {entries.count, pd_read_texts(h, last, entries), .origin = last->path};
    for (int level = 0; level < labels->count - 1; level++) {
        const char **texts = pd_read_texts(h, &labels->levels[level], entries);
        for (int64_t k = 0; texts && ids.fid && k < entries.count; k++)
            texts[k] = pd_sprintf(pd_scratch(h), "%s %s", ids.fid[k], texts[k]);
        ids.fid = texts;
    }
    if (pd_hdf_code(h) || !ids.iid) return (PdIds){0};
    if (last->frame.path && !labels->are_columns)
        ids.origin = pd_sprintf(pd_scratch(h), "the index of %s", last->frame.path);
    ids.are_positions = !ids.fid && !labels->are_columns && are_positions(ids.iid, entries);
    return ids;
}

/* A series that was cut from a frame has the frame's index, but not its column of IDs. */
static PdIds through_index(PdHdf *h, PdIds ids, const PdItem *matrix, const PdLabels *own) {
    PdLabels levels = index_of(h, matrix);
    PdIds index = pd_read_labels(h, &levels, PD_WHOLE), named = pd_read_labels(h, own, PD_WHOLE);
    PdTextIndex places = pd_index_texts(pd_scratch(h), index.iid, index.count);
    PdIds found = {ids.count, pd_allocate(pd_scratch(h), ids.count, sizeof(char *)),
                   named.fid ? pd_allocate(pd_scratch(h), ids.count, sizeof(char *)) : NULL,
                   ids.origin, false};
    if (pd_hdf_code(h) || index.count != named.count) return ids;
    PdTextIndex direct = pd_index_texts(pd_scratch(h), named.iid, named.count);
    int64_t by_index = 0, by_id = 0;
    for (int64_t k = 0; k < ids.count && !pd_hdf_code(h); k++) {
        int64_t place = pd_find_text(&places, ids.iid[k]);
        if (place >= 0 && places.repeats[place])
            place = k < index.count && strcmp(index.iid[k], ids.iid[k]) == 0 ? k : place;
        by_index += place >= 0;
        by_id += pd_find_text(&direct, ids.iid[k]) >= 0;
        found.iid[k] =
            place < 0 ? pd_sprintf(pd_scratch(h), "row %s", ids.iid[k]) : named.iid[place];
        if (found.fid) found.fid[k] = place < 0 ? "" : named.fid[place];
    }
    return by_index > 0 && by_index >= by_id ? found : ids;
}

static bool is_same_path(const PdItem *a, const char *path, const PdItem *b, const char *other) {
    return path && other && strcmp(path, other) == 0 && pd_is_same_file(a->file_name, b->file_name);
}

PdIds pd_read_vector_ids(PdHdf *h, const PdItem *vector, PdSelection entries, const PdItem *matrix,
                         int axis, bool of_features) {
    if (matrix && is_same_path(vector, vector->frame.path, matrix, matrix->frame.path))
        return (PdIds){0};
    PdLabels labels = pd_find_labels(h, vector, vector->shape[1] != 1, of_features);
    if (labels.count == 0) return (PdIds){0};
    PdLabels own = matrix ? pd_find_labels(h, matrix, axis, of_features) : (PdLabels){0};
    if (own.count && is_same_path(vector, labels.levels[0].path, matrix, own.levels[0].path))
        return (PdIds){0};
    PdIds ids = pd_read_labels(h, &labels, entries);
    bool is_cut = ids.count && !ids.are_positions && own.count && own.are_columns &&
                  !labels.are_columns && vector->frame.path && pd_has_default_index(h, vector);
    return is_cut ? through_index(h, ids, matrix, &own) : ids;
}
