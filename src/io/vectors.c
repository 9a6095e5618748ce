#include "io/vectors.h"

#include <math.h>

#include "io/names.h"
#include "io/reader.h"

static PdArray open_checked(PdHdf *h, const PdItem *item, const char *path) {
    PdArray array = pd_array_open(h, item->file, path);
    pd_check_storage(h, &array);
    return array;
}

static double *read_part(PdHdf *h, const PdItem *item, const char *path, int64_t first,
                         int64_t count) {
    int mark = h->open_count;
    PdArray array = open_checked(h, item, path);
    double *values = pd_take_reals(&h->arena, count);
    pd_array_read(h, &array, pd_vector_slab(&array, first, count), PARDAL_FLOAT64, values);
    pd_release(h, mark);
    return pd_hdf_code(h) ? NULL : values;
}

/* The stored numbers, which for a categorical are its codes. Missing ones are NaN. */
static double *read_stored(PdHdf *h, const PdItem *item, int64_t first, int64_t count) {
    if (item->form == PD_SPARSE || item->form == PD_FRAME) {
        double *values = pd_take_reals(&h->arena, count);
        PdMatrix row = {.m = 1,
                        .local = count,
                        .first = first,
                        .type = PARDAL_FLOAT64,
                        .values = values,
                        .stride = 1};
        if (values)
            pd_read_columns(
                &(PdReader){.h = h, .item = item, .feature_axis = item->shape[0] == 1, .a = row});
        return pd_hdf_code(h) ? NULL : values;
    }
    double *values = read_part(h, item, item->values, first, count);
    const double *mask = item->mask ? read_part(h, item, item->mask, first, count) : NULL;
    for (int64_t k = 0; values && k < count; k++)
        if ((mask && mask[k] != 0) || (item->form == PD_CATEGORICAL && values[k] < 0))
            values[k] = NAN;
    return pd_hdf_code(h) ? NULL : values;
}

static double *read_levels(PdHdf *h, const PdItem *item, int64_t first, int64_t count,
                           PdItem *categories) {
    double *codes = read_stored(h, item, first, count);
    if (!codes || item->form != PD_CATEGORICAL) return codes;
    *categories = pd_describe(h, item->file, item->file_name, item->categories);
    int64_t levels = pd_item_length(categories);
    const double *values =
        categories->fault || !categories->values ? NULL : read_stored(h, categories, 0, levels);
    for (int64_t k = 0; k < count; k++)
        codes[k] = !(codes[k] < (double)levels) ? NAN
                   : values                     ? values[(int64_t)codes[k]]
                                                : codes[k];
    return pd_hdf_code(h) ? NULL : codes;
}

double *pd_read_reals(PdHdf *h, const PdItem *item, int64_t first, int64_t count) {
    PdItem categories = {0};
    double *values = read_levels(h, item, first, count, &categories);
    if (categories.fault) pd_refuse(h, "%s is categorical text; give numbers", item->path);
    return pd_hdf_code(h) ? NULL : values;
}

int64_t *pd_read_labels(PdHdf *h, const PdItem *item, int64_t first, int64_t count) {
    int64_t *labels = pd_take_integers(&h->arena, count);
    if (item->form == PD_DENSE && !item->mask) {
        int mark = h->open_count;
        PdArray array = open_checked(h, item, item->values);
        pd_array_read_integers(h, &array, pd_vector_slab(&array, first, count), labels);
        pd_release(h, mark);
    } else {
        const double *values = read_levels(h, item, first, count, &(PdItem){0});
        for (int64_t k = 0; labels && values && k < count; k++) {
            if (values[k] == floor(values[k]) && fabs(values[k]) < 0x1p63)
                labels[k] = (int64_t)values[k];
            else
                pd_refuse(h, "%s has %g at entry %lld; give a label for each entry", item->path,
                          values[k], (long long)first + k);
        }
    }
    return pd_hdf_code(h) ? NULL : labels;
}

double *pd_read_target(PdHdf *h, const PdItem *item, PdRecord *provenance) {
    PdItem categories = {0};
    int64_t m = pd_item_length(item);
    double *b = read_levels(h, item, 0, m, &categories), classes[] = {INFINITY, -INFINITY};
    if (!b || !categories.fault) return b;
    for (int64_t i = 0; i < m; i++)
        classes[0] = fmin(classes[0], b[i]), classes[1] = fmax(classes[1], b[i]);
    for (int64_t i = 0; i < m; i++)
        if (b[i] > classes[0] && b[i] < classes[1])
            pd_refuse(h,
                      "b, %s, has three or more classes; merge them into two for --loss logistic",
                      item->path);
    if (isinf(classes[0])) return b;
    const char **names =
        pd_read_names(h, &categories, (int64_t[]){(int64_t)classes[0], (int64_t)classes[1]}, 0, 2);
    if (!names) return NULL;
    pd_put_reals(provenance, "classes", classes, 2);
    pd_put_text(provenance, "class_names/negative", names[0]);
    pd_put_text(provenance, "class_names/positive", names[1]);
    return b;
}
