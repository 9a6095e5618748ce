/* The same numbers in each of the store's forms. */
#include "unit.h"

Form form_at(int index) {
    return (Form){{(pardal_type)(index % 4), index >= 4},
                  index >= 8 ? PARDAL_INDEX64 : PARDAL_INDEX32};
}

static double rounded(pardal_type type, double value) {
    if (type == PARDAL_FLOAT64) return value;
    if (type == PARDAL_FLOAT32) return (float)value;
    return 0.0 + (type == PARDAL_INT8 ? fmax(-128, fmin(127, round(value)))
                                      : fmin(255, round(fabs(value))));
}

static void put_value(pardal_type type, void *values, int64_t k, double value) {
    if (type == PARDAL_FLOAT64) ((double *)values)[k] = value;
    if (type == PARDAL_FLOAT32) ((float *)values)[k] = (float)value;
    if (type == PARDAL_INT8) ((int8_t *)values)[k] = (int8_t)value;
    if (type == PARDAL_UINT8) ((uint8_t *)values)[k] = (uint8_t)value;
}

static void put_index(pardal_index_type type, void *indices, int64_t k, int64_t index) {
    if (type == PARDAL_INDEX32) ((int32_t *)indices)[k] = (int32_t)index;
    if (type == PARDAL_INDEX64) ((int64_t *)indices)[k] = index;
}

PdArrays stored_as(Form form, double *values, int m, int64_t count) {
    pardal_type type = form.format.type;
    void *stored = pd_take(&arena, m * count, pd_type_size(type)),
         *rows = pd_take_integers(&arena, m * count), *starts = pd_take_integers(&arena, count + 1);
    for (int64_t k = 0, kept = 0; k < m * count; k++) {
        values[k] = rounded(type, values[k]);
        if (values[k] != 0 || !form.format.sparse) {
            put_index(form.index_type, rows, kept, k % m);
            put_value(type, stored, kept++, values[k]);
        }
        put_index(form.index_type, starts, k / m + 1, kept);
    }
    return form.format.sparse
               ? (PdArrays){form.format, stored, 0, rows, starts, form.index_type, form.index_type}
               : (PdArrays){.format = form.format, .values = stored, .stride = m};
}

PdMatrix matrix_of(Form form, double *values, int m, int64_t count) {
    PdMatrix a = {.m = m, .n = count, .local = count};
    assert_int_equal(pd_matrix_adopt(&a, &arena, stored_as(form, values, m, count)), 0);
    return a;
}
