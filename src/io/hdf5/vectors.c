#include "io/hdf5/vectors.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/number.h"
#include "io/hdf5/reader.h"
#include "io/hdf5/texts.h"

/* A vector is a matrix with one row. */
static PdReader reader_of(PdHdf *h, const PdItem *item, PdSelection entries, pardal_type type) {
    return (PdReader){.h = h,
                      .item = item,
                      .feature_axis = item->shape[1] != 1,
                      .m = 1,
                      .columns = entries,
                      .type = type};
}

/* `parts` is 2 for complex numbers, and else 1. */
static double *read_expanded(PdHdf *h, const PdItem *item, PdSelection entries, PdCheck check,
                             int parts) {
    pd_inspect_storage(h, item, check);
    if (pd_hdf_code(h)) return NULL;
    PdArrays arrays = pd_read_columns(
        reader_of(h, item, entries, parts > 1 ? PARDAL_COMPLEX128 : PARDAL_FLOAT64), pd_scratch(h));
    if (!arrays.format.sparse) return (double *)arrays.values;
    const int64_t *starts = arrays.starts;
    double *values = pd_allocate_reals(pd_scratch(h), parts * entries.count);
    for (int64_t k = 0; !pd_hdf_code(h) && k < entries.count; k++)
        for (int64_t i = parts * starts[k]; i < parts * starts[k + 1]; i++)
            values[parts * k + i % parts] += ((const double *)arrays.values)[i];
    return values;
}

double *pd_read_complex(PdHdf *h, const PdItem *item, PdSelection entries, PdCheck check) {
    if (item->mask)
        pd_refuse(h->scope, "%s is complex and masked; write NaN for a missing value", item->path);
    double *values = read_expanded(h, item, entries, check, 2);
    return pd_hdf_code(h) ? NULL : values;
}

/* AnnData keeps beside a column the places at which it is missing. */
static const double *read_mask(PdHdf *h, const PdItem *item, PdSelection entries) {
    if (!item->mask || pd_hdf_code(h)) return NULL;
    PdItem mask = pd_describe(h, item->file, item->file_name, item->mask);
    pd_require_vector(h, &mask, "a mask", pd_item_length(item), "values");
    return read_expanded(h, &mask, entries, PD_MUST_BE_WHOLE, 1);
}

double *pd_read_numbers(PdHdf *h, const PdItem *item, PdSelection entries, PdCheck check) {
    double *values = read_expanded(h, item, entries, check, 1);
    const double *mask = read_mask(h, item, entries);
    if (pd_hdf_code(h)) return NULL;
    for (int64_t k = 0; k < entries.count; k++)
        if ((mask && mask[k] != 0) || (item->form == PD_CATEGORICAL && values[k] < 0))
            values[k] = NAN;
    return values;
}

/* Only 64-bit integers can hold values that a float64 cannot. */
static const int64_t *read_exactly(PdHdf *h, const PdArray *array, PdSelection entries) {
    if (!array->is_integer || array->size != 8 || pd_is_packed(array->encoding)) return NULL;
    int64_t first = pd_selected(entries, 0),
            span = pd_selected(entries, entries.count - 1) + 1 - first,
            *values = pd_allocate_integers(pd_scratch(h), span);
    if (values) pd_array_read_integers(h, array, pd_vector_slab(array, first, span), values);
    for (int64_t k = 0; values && k < entries.count; k++)
        values[k] = values[pd_selected(entries, k) - first];
    return values;
}

/* R's factors are enumerations. */
static void name_members(PdHdf *h, const PdArray *array, double *numbers, PdVector *vector) {
    H5T_class_t kind = H5Tget_class(array->encoding.type);
    if (!pd_ok(h, kind) || kind != H5T_ENUM) return;
    PdMembers members = pd_list_members(h, array->encoding.type);
    if (members.are_truths) return;
    vector->texts = pd_allocate(pd_scratch(h), vector->count, sizeof *vector->texts);
    for (int64_t k = 0; vector->texts && k < vector->count; k++) {
        for (int member = 0; member < members.count && !vector->texts[k]; member++)
            if (members.values[member] == numbers[k]) vector->texts[k] = members.names[member];
        if (!vector->texts[k]) numbers[k] = NAN;
    }
}

/* A logical of R's may have lost the attribute that says so. */
static void mark_logical_na(double *numbers, int64_t count) {
    for (int64_t k = 0; k < count; k++)
        if (numbers[k] != 0 && numbers[k] != 1 && numbers[k] != INT8_MIN) return;
    for (int64_t k = 0; k < count; k++)
        if (numbers[k] == INT8_MIN) numbers[k] = NAN;
}

static void read_numeric(PdHdf *h, const PdItem *item, PdSelection entries, PdVector *vector) {
    double *numbers = pd_read_numbers(h, item, entries, PD_MUST_BE_WHOLE);
    vector->numbers = numbers;
    if (!numbers || item->form != PD_DENSE || entries.count == 0) return;
    int mark = h->open_count;
    PdArray array = pd_item_array(h, item);
    if (!pd_hdf_code(h)) vector->integers = read_exactly(h, &array, entries);
    if (array.type == PARDAL_INT8) mark_logical_na(numbers, entries.count);
    name_members(h, &array, numbers, vector);
    pd_release(h, mark);
}

static PdVector read_plain(PdHdf *h, const PdItem *item, PdSelection entries) {
    PdVector vector = {.name = item->path, .length = pd_item_length(item), .count = entries.count};
    if (pd_hdf_code(h)) return vector;
    if (!item->is_text) {
        read_numeric(h, item, entries, &vector);
        return vector;
    }
    pd_read_text_item(h, item, entries, &vector);
    const double *mask = read_mask(h, item, entries);
    for (int64_t k = 0; mask && !pd_hdf_code(h) && k < entries.count; k++)
        if (mask[k] != 0) vector.texts[k] = NULL;
    if (vector.numbers) vector.texts = NULL;
    return vector;
}

/* Categories that are numbers replace their codes. */
static void look_up_categories(PdHdf *h, const PdItem *item, PdVector *vector) {
    PdItem categories = pd_describe(h, item->file, item->file_name, item->categories);
    pd_require_vector(h, &categories, "a list of categories", 0, NULL);
    PdVector levels =
        read_plain(h, &categories, (PdSelection){0, pd_item_length(&categories), NULL});
    double *codes = (double *)vector->numbers;
    int64_t *integers = levels.integers ? pd_allocate_integers(pd_scratch(h), vector->count) : NULL;
    if (levels.texts)
        vector->texts = pd_allocate(pd_scratch(h), vector->count, sizeof *vector->texts);
    vector->integers = integers;
    for (int64_t k = 0; k < vector->count && !pd_hdf_code(h); k++) {
        int64_t code = codes[k] < (double)levels.count ? (int64_t)codes[k] : -1;
        if (code >= 0 && integers) integers[k] = levels.integers[code];
        if (code >= 0 && levels.texts) vector->texts[k] = levels.texts[code];
        if (code < 0 || (levels.texts && !vector->texts[k]))
            codes[k] = NAN;
        else if (!levels.texts)
            codes[k] = levels.numbers[code];
    }
}

static PdVector read_as_stored(PdHdf *h, const PdItem *item, PdSelection entries) {
    if (entries.count < 0) entries.count = pd_item_length(item);
    PdVector vector = read_plain(h, item, entries);
    if (vector.numbers && item->form == PD_CATEGORICAL) look_up_categories(h, item, &vector);
    return pd_hdf_code(h) ? (PdVector){.name = item->path} : vector;
}

/* pandas' table format stores a missing text as one that the writer may choose. */
static const char *missing_text(PdHdf *h, const PdItem *item) {
    if (!item->frame.is_table || !item->is_text || pd_hdf_code(h)) return "";
    int mark = h->open_count;
    const char *text =
        pd_text_attribute(h, pd_open_object(h, item->file, item->frame.path), "nan_rep");
    pd_release(h, mark);
    return text;
}

/* A category is one on purpose, whatever it is called. */
PdVector pd_read_vector(PdHdf *h, const PdItem *item, PdSelection entries) {
    PdVector vector = read_as_stored(h, item, entries);
    const char *chosen = missing_text(h, item);
    for (int64_t k = 0; vector.texts && !vector.numbers && k < vector.count; k++)
        if (vector.texts[k] &&
            (pd_is_missing_label(vector.texts[k]) || strcmp(vector.texts[k], chosen) == 0))
            vector.texts[k] = NULL;
    return vector;
}

static const char **write_numbers(PdArena *arena, const PdVector *vector) {
    const char **texts = pd_allocate(arena, vector->count, sizeof *texts);
    char *next = pd_allocate(arena, vector->count, PD_REAL_TEXT_BYTES);
    for (int64_t k = 0; texts && next && k < vector->count; k++) {
        double number = vector->numbers[k];
        if (isnan(number)) continue;
        if (vector->integers || (number == floor(number) && fabs(number) < 0x1p53))
            snprintf(next, PD_REAL_TEXT_BYTES, "%lld",
                     vector->integers ? (long long)vector->integers[k] : (long long)number);
        else
            pd_real_text(number, next);
        texts[k] = next;
        next += strlen(next) + 1;
    }
    return texts;
}

const char **pd_read_texts(PdHdf *h, const PdItem *item, PdSelection entries) {
    if (pd_hdf_code(h)) return NULL;
    if (!item->values || item->form == PD_SPARSE || !pd_is_vector(item) ||
        (item->fault && !item->is_text))
        pd_refuse(h->scope, "%s cannot be read as names; store them as a vector of strings",
                  item->path);
    PdVector vector = read_as_stored(h, item, entries);
    const char **texts = vector.texts ? vector.texts : write_numbers(pd_scratch(h), &vector);
    for (int64_t k = 0; texts && k < vector.count; k++)
        if (!texts[k]) texts[k] = "";
    return pd_hdf_code(h) ? NULL : texts;
}

void pd_require_numbers(PdHdf *h, const PdItem *item, const char *role) {
    const char *context = h->scope->file;
    h->scope->file = item->file_name;
    if (item->fault)
        pd_refuse(h->scope, "%s, %s, is %s; pardal needs a matrix and vectors of numbers", role,
                  item->path, item->fault);
    h->scope->file = context;
}

void pd_require_vector(PdHdf *h, const PdItem *item, const char *role, int64_t length,
                       const char *unit) {
    if (pd_hdf_code(h)) return;
    if (!item->is_text) pd_require_numbers(h, item, role);
    if (!pd_is_vector(item))
        pd_refuse(h->scope, "%s, %s, is %s; it must be a vector", role, item->path,
                  pd_shape_text(h, item));
    if (length && pd_item_length(item) != length)
        pd_refuse(h->scope, "%s, %s, has %lld entries, but there are %lld %s; give one for each",
                  role, item->path, (long long)pd_item_length(item), (long long)length, unit);
}
