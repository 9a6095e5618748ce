#include "io/hdf5/vectors.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "io/hdf5/reader.h"
#include "io/hdf5/texts.h"

/* A vector is a matrix with one row. */
static PdReader reader_of(PdHdf *h, const PdItem *item, PdSelection entries) {
    return (PdReader){.h = h,
                      .item = item,
                      .feature_axis = item->shape[1] != 1,
                      .m = 1,
                      .columns = entries,
                      .type = PARDAL_FLOAT64};
}

static double *read_expanded(PdHdf *h, const PdItem *item, PdSelection entries) {
    pd_survey_storage(h, item, true);
    if (pd_hdf_code(h)) return NULL;
    PdArrays arrays = pd_read_columns(reader_of(h, item, entries), pd_scratch(h));
    if (!arrays.format.sparse) return (double *)arrays.values;
    const int64_t *starts = arrays.starts;
    double *values = pd_take_reals(pd_scratch(h), entries.count);
    for (int64_t k = 0; !pd_hdf_code(h) && k < entries.count; k++)
        for (int64_t i = starts[k]; i < starts[k + 1]; i++)
            values[k] += ((const double *)arrays.values)[i];
    return values;
}

double *pd_read_numbers(PdHdf *h, const PdItem *item, PdSelection entries) {
    double *values = read_expanded(h, item, entries);
    PdItem mask_item = *item;
    mask_item.values = item->mask;
    const double *mask = item->mask ? read_expanded(h, &mask_item, entries) : NULL;
    if (pd_hdf_code(h)) return NULL;
    for (int64_t k = 0; k < entries.count; k++)
        if ((mask && mask[k] != 0) || (item->form == PD_CATEGORICAL && values[k] < 0))
            values[k] = NAN;
    return values;
}

/* Only 64-bit integers can hold values that a float64 cannot. */
static const int64_t *read_exactly(PdHdf *h, const PdItem *item, PdSelection entries) {
    if (item->form != PD_DENSE || entries.count == 0 || pd_hdf_code(h)) return NULL;
    int mark = h->open_count;
    PdArray array = pd_array_open(h, item->file, item->values);
    int64_t first = pd_selected(entries, 0), *values = NULL;
    int64_t span = pd_selected(entries, entries.count - 1) + 1 - first;
    if (array.is_integer && array.size == 8 && !pd_is_packed(&array))
        values = pd_take_integers(pd_scratch(h), span);
    if (values) pd_array_read_integers(h, &array, pd_vector_slab(&array, first, span), values);
    for (int64_t k = 0; values && k < entries.count; k++)
        values[k] = values[pd_selected(entries, k) - first];
    pd_release(h, mark);
    return values;
}

/* Categories that are numbers replace their codes. */
static void look_up_categories(PdHdf *h, const PdItem *item, double *codes, PdVector *vector) {
    PdItem categories = pd_describe(h, item->file, item->file_name, item->categories);
    PdSelection all = {0, pd_item_length(&categories), NULL};
    bool is_text = categories.fault || !categories.values;
    const char **names = is_text ? pd_read_texts(h, &categories, all) : NULL;
    const double *values = is_text ? NULL : pd_read_numbers(h, &categories, all);
    if (is_text) vector->texts = pd_take(pd_scratch(h), vector->count, sizeof *vector->texts);
    for (int64_t k = 0; k < vector->count && !pd_hdf_code(h); k++) {
        if (!(codes[k] < (double)all.count))
            codes[k] = NAN;
        else if (values)
            codes[k] = values[(int64_t)codes[k]];
        else if (names)
            vector->texts[k] = names[(int64_t)codes[k]];
    }
}

PdVector pd_read_vector(PdHdf *h, const PdItem *item, PdSelection entries) {
    PdVector vector = {.name = item->path, .length = pd_item_length(item), .count = entries.count};
    if (item->is_text) {
        vector.texts = pd_read_texts(h, item, entries);
        for (int64_t k = 0; vector.texts && k < entries.count; k++)
            if (pd_is_missing_label(vector.texts[k])) vector.texts[k] = NULL;
        return vector;
    }
    double *numbers = pd_read_numbers(h, item, entries);
    vector.numbers = numbers;
    vector.integers = read_exactly(h, item, entries);
    if (numbers && item->form == PD_CATEGORICAL) look_up_categories(h, item, numbers, &vector);
    return vector;
}

static bool are_positions(const char **texts, PdSelection entries) {
    for (int64_t k = 0; k < entries.count; k++) {
        char position[24];
        snprintf(position, sizeof position, "%lld", (long long)pd_selected(entries, k));
        if (strcmp(texts[k], position) != 0) return false;
    }
    return true;
}

PdIds pd_read_ids(PdHdf *h, const PdItem *item, int axis, PdSelection entries) {
    const char *path = item->labels[axis];
    if (!path || !pd_has_link(h, item->file, path)) return (PdIds){0};
    PdItem labels = pd_describe(h, item->file, item->file_name, path);
    if ((labels.fault && !labels.is_text) || pd_item_length(&labels) != item->shape[axis])
        return (PdIds){0};
    const char **texts = pd_read_texts(h, &labels, entries);
    return texts ? (PdIds){entries.count, texts, NULL, path, are_positions(texts, entries)}
                 : (PdIds){0};
}
