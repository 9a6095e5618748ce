#include "io/hdf5/pandas.h"

#include <string.h>

#include "io/hdf5/texts.h"
#include "io/hdf5/vectors.h"

static const char DATES[] = "dates or times";

/* An item in the frame's group, with no values yet. */
static PdItem part_of(const PdItem *frame) {
    return (PdItem){frame->file,        frame->file_name,
                    frame->frame.path,  .mark = PD_SAMPLES_BY_FEATURES,
                    .writer = "pandas", .frame = frame->frame};
}

static const char *attribute_of(PdHdf *h, const PdItem *item, const char *path, const char *name) {
    int mark = h->open_count;
    const char *text = pd_text_attribute(h, pd_open_object(h, item->file, path), name);
    pd_release(h, mark);
    return text;
}

static const char *field_attribute(PdHdf *h, const PdItem *block, const char *suffix) {
    return attribute_of(h, block, block->values,
                        pd_sprintf(pd_scratch(h), "%s_%s", block->field, suffix));
}

/* A dataset of the fixed format. One that is a pickle has yet to be given its shape. */
static PdItem fixed_part(PdHdf *h, const PdItem *frame, const char *name) {
    PdItem part = part_of(frame);
    pd_describe_child(h, &part, name);
    if (!part.values || pd_hdf_code(h)) return part;
    int mark = h->open_count;
    hid_t dataset = pd_open_object(h, part.file, part.values);
    part.is_pickled = pd_has_attribute(h, dataset, "PSEUDOATOM");
    part.is_text |= part.is_pickled;
    if (!part.is_pickled && pd_has_attribute(h, dataset, "shape")) part.fault = "empty";
    if (!part.fault && pd_has_attribute(h, dataset, "value_type")) part.fault = DATES;
    pd_release(h, mark);
    return part;
}

static PdItem measure_pickle(PdHdf *h, PdItem labels) {
    PdPickledList list = {0};
    if (!pd_read_pickle(h, &labels, &list)) return (PdItem){0};
    labels.dimensions = 1;
    labels.shape[0] = list.count, labels.shape[1] = 1;
    return labels;
}

static PdItem fixed_labels(PdHdf *h, const PdItem *frame, const char *name) {
    PdItem labels = fixed_part(h, frame, name);
    labels.path = labels.values;
    return labels.is_pickled ? measure_pickle(h, labels) : labels;
}

static PdItem pickled_attribute(PdHdf *h, const PdItem *frame, const char *path, const char *name) {
    PdItem labels = part_of(frame);
    labels.form = PD_DENSE, labels.fault = "text";
    labels.values = path, labels.attribute = name;
    labels.is_pickled = labels.is_text = true;
    return measure_pickle(h, labels);
}

static PdItem table_field(PdHdf *h, const PdItem *frame, int index) {
    PdItem part = part_of(frame);
    int mark = h->open_count;
    const char *path = pd_child_path(h, &part, "table");
    hid_t table = pd_open_object(h, part.file, path);
    if (!pd_hdf_code(h)) part.field = pd_member_name(h, pd_keep(h, H5Dget_type(table)), index);
    pd_release(h, mark);
    pd_describe_child(h, &part, "table");
    return part;
}

static PdItem table_block(PdHdf *h, const PdItem *frame, int block) {
    PdItem part = table_field(h, frame, block + 1);
    if (part.fault || pd_hdf_code(h)) return part;
    const char *type = field_attribute(h, &part, "dtype");
    if (strstr(type, "time")) part.fault = DATES;
    if (strcmp(field_attribute(h, &part, "meta"), "category") != 0) return part;
    part.form = PD_CATEGORICAL;
    part.fault = "categorical";
    part.categories = pd_sprintf(pd_scratch(h), "%s/meta/%s/meta", part.path, part.field);
    return part;
}

PdItem pd_block_headings(PdHdf *h, const PdItem *frame, int block) {
    if (!frame->frame.is_table)
        return fixed_labels(h, frame, pd_sprintf(pd_scratch(h), "block%d_items", block));
    PdItem part = table_field(h, frame, block + 1);
    if (!part.values || pd_hdf_code(h)) return (PdItem){0};
    return pickled_attribute(h, frame, part.values,
                             pd_sprintf(pd_scratch(h), "%s_kind", part.field));
}

PdItem pd_frame_block(PdHdf *h, const PdItem *frame, int block) {
    if (frame->frame.is_table) return table_block(h, frame, block);
    PdItem part = fixed_part(h, frame, pd_sprintf(pd_scratch(h), "block%d_values", block));
    if (!part.is_pickled) return part;
    PdItem headings = pd_block_headings(h, frame, block);
    part.shape[0] = frame->frame.rows;
    part.shape[1] = headings.path ? pd_item_length(&headings) : 1;
    return part;
}

PdItem pd_frame_headings(PdHdf *h, const PdItem *frame) {
    if (frame->frame.is_table)
        return pickled_attribute(h, frame, frame->frame.path, "non_index_axes");
    return frame->frame.is_series ? (PdItem){0} : fixed_labels(h, frame, "axis0");
}

/* Dates and categories are no features, but may well be labels. */
static PdItem column_of(PdItem block, int64_t column) {
    if (block.fault == DATES || block.form == PD_CATEGORICAL) block.fault = NULL;
    block.column = column, block.width = block.shape[1];
    block.shape[1] = 1;
    return block;
}

PdItem pd_frame_column(PdHdf *h, const PdItem *frame, const char *heading) {
    PdItem column = {0};
    for (int k = 0; k < frame->frame.blocks && !pd_hdf_code(h); k++) {
        PdItem headings = pd_block_headings(h, frame, k);
        const char **texts = headings.path ? pd_read_texts(h, &headings, PD_WHOLE) : NULL;
        for (int64_t j = 0; texts && j < pd_item_length(&headings); j++) {
            if (strcmp(texts[j], heading) != 0) continue;
            if (column.path)
                pd_refuse(h->scope, "%s has two columns called '%s'; rename one", frame->frame.path,
                          heading);
            column = column_of(pd_frame_block(h, frame, k), j);
            column.path = pd_sprintf(pd_scratch(h), "%s:%s", frame->frame.path, heading);
            if (j >= column.width) column.fault = "in no block", column.is_text = false;
        }
    }
    return column;
}

static const char *index_name(const PdItem *frame) {
    return frame->frame.is_series ? "index" : "axis1";
}

static int fixed_index(PdHdf *h, const PdItem *frame, PdItem levels[PD_MOST_LEVELS]) {
    const char *name = index_name(frame);
    levels[0] = fixed_labels(h, frame, name);
    if (levels[0].path) return 1;
    for (int k = 0; k < PD_MOST_LEVELS; k++) {
        levels[k] = fixed_labels(h, frame, pd_sprintf(pd_scratch(h), "%s_label%d", name, k));
        if (!levels[k].path) return k;
        levels[k].form = PD_CATEGORICAL;
        levels[k].categories =
            pd_sprintf(pd_scratch(h), "%s/%s_level%d", frame->frame.path, name, k);
    }
    return PD_MOST_LEVELS;
}

int pd_frame_index(PdHdf *h, const PdItem *frame, PdItem levels[PD_MOST_LEVELS]) {
    if (!frame->frame.is_table) return fixed_index(h, frame, levels);
    int count = frame->frame.levels;
    if (count == 0) {
        levels[0] = table_field(h, frame, 0);
        return 1;
    }
    PdItem headings = pd_frame_headings(h, frame);
    const char **texts = pd_read_texts(h, &headings, (PdSelection){0, count, NULL});
    for (int k = 0; texts && k < count; k++) levels[k] = pd_frame_column(h, frame, texts[k]);
    return texts ? count : 0;
}

bool pd_has_default_index(PdHdf *h, const PdItem *frame) {
    PdItem levels[PD_MOST_LEVELS];
    if (pd_frame_index(h, frame, levels) != 1 || levels[0].fault) return false;
    if (frame->frame.is_table)
        return !strstr(attribute_of(h, frame, frame->frame.path, "info"), "index_name");
    /* None, as a pickle. */
    return pd_is_among(attribute_of(h, frame, levels[0].values, "name"), "|n.");
}

static void describe_blocks(PdHdf *h, PdItem *item) {
    PdItem block = {0};
    int64_t columns = 0;
    const char *fault = item->frame.blocks ? NULL : "empty";
    bool has_numbers = false;
    for (int k = 0; k < item->frame.blocks && !pd_hdf_code(h); k++) {
        block = pd_frame_block(h, item, k);
        has_numbers |= !block.fault;
        item->frame.has_text |= block.fault != NULL;
        if (block.fault) fault = block.fault;
        columns += block.shape[1];
    }
    block.frame = item->frame;
    if (item->frame.blocks == 1 && (columns == 1 || !item->frame.is_table))
        *item = columns == 1 ? column_of(block, 0) : block;
    else
        item->form = PD_FRAME, item->fault = has_numbers ? NULL : fault;
    item->dimensions = 2;
    item->shape[0] = item->frame.rows, item->shape[1] = columns;
}

static void describe_fixed(PdHdf *h, PdItem *item, hid_t group) {
    double blocks = 0;
    pd_number_attribute(h, group, "nblocks", &blocks, 1);
    item->frame.blocks = blocks >= 1 && blocks < 1e9 ? (int)blocks : 0;
    PdItem first = fixed_part(h, item, item->frame.is_series ? "values" : "block0_values");
    PdItem levels[PD_MOST_LEVELS];
    if (first.is_pickled && fixed_index(h, item, levels) > 0) first.shape[0] = levels[0].shape[0];
    first.frame.rows = item->frame.rows = first.shape[0];
    if (item->frame.is_series)
        *item = column_of(first, 0);
    else if (first.values)
        describe_blocks(h, item);
    else
        item->fault = "empty";
}

static void describe_table(PdHdf *h, PdItem *item, hid_t group) {
    int fields = 0;
    item->frame.rows = pd_child_length(h, item, "table");
    if (item->fault) return;
    pd_list_fields(h, pd_open_object(h, group, "table"), &fields);
    item->frame.blocks = fields > 0 ? fields - 1 : 0;
    PdItem headings = pd_frame_headings(h, item),
           levels = pickled_attribute(h, item, item->path, "levels");
    int64_t columns = headings.shape[0] - levels.shape[0];
    if (columns < 1 || levels.shape[0] > PD_MOST_LEVELS ||
        !strstr(pd_text_attribute(h, group, "index_cols"), "(I0\n")) {
        item->fault = "in pandas' table format, with labels that are not plain names (use "
                      "to_hdf(format='fixed'))";
        return;
    }
    item->frame.levels = (int)levels.shape[0];
    describe_blocks(h, item);
    if (columns > 1 || item->frame.levels == 0) return;
    const char **last = pd_read_texts(h, &headings, (PdSelection){item->frame.levels, 1, NULL});
    PdItem column = last ? pd_frame_column(h, item, *last) : (PdItem){0};
    if (column.path) *item = column, item->path = item->frame.path;
}

void pd_describe_pandas(PdHdf *h, PdItem *item, hid_t group, const char *kind) {
    item->frame = (PdFrame){item->path, pd_is_among(kind, "frame_table|series_table"),
                            .is_series = pd_is_among(kind, "series|series_table")};
    *item = part_of(item);
    item->form = PD_DENSE;
    item->dimensions = 2;
    if (item->frame.is_table)
        describe_table(h, item, group);
    else if (pd_is_among(kind, "frame|series"))
        describe_fixed(h, item, group);
    else
        item->fault = pd_sprintf(pd_scratch(h), "a %s of an early pandas", kind);
}
