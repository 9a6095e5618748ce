/* Exact work on columns that store every entry. */
#include "store/kinds/kind.h"

static void list(const PdMatrix *a, PdRun run, int anchor_row, PdColumn *out) {
    pardal_type type = a->arrays.format.type;
    for (int64_t k = 0; k < run.count; k++) {
        const void *values = pd_dense_values(a, pd_run_column(run, k));
        double shift = anchor_row == PD_NO_ROW ? 0 : pd_entry(type, values, anchor_row);
        out[k] = (PdColumn){shift, 1, {a->kind, values, NULL, a->m, (uint8_t)type, 0}};
    }
}

static void dots(const PdEngine *engine, const PdColumn *columns, int count,
                 const PdVectors *vectors, double *out, int64_t stride) {
    engine->kernels->dots(engine->m, columns, count, vectors->values, vectors->count, out, stride);
}

static double combine(const PdEngine *engine, const PdColumn *columns, const double *factor,
                      int count, double *y) {
    engine->kernels->combine(engine->m, columns, factor, count, y);
    return 0;
}

static inline void add_squares_typed(pardal_type type, PdColumn column, double factor,
                                     double *restrict y) {
    for (int i = 0; i < column.stored.count; i++) {
        double x = pd_entry(type, column.stored.values, i) - column.shift;
        y[i] += factor * x * x;
    }
}

static double add_squares(const PdEngine *engine, const PdColumn *column, double weight,
                          double *y) {
    (void)engine;
    PD_BY_TYPE(add_squares_typed, column->stored.type, *column,
               weight * column->scale * column->scale, y);
    return 0;
}

static inline void decode_typed(pardal_type type, PdColumn column, int rows, double *restrict out) {
    for (int i = 0; i < rows; i++)
        out[i] = (pd_entry(type, column.stored.values, i) - column.shift) * column.scale;
}

static void decode(const PdColumn *column, int rows, double *out) {
    PD_BY_TYPE(decode_typed, column->stored.type, *column, rows, out);
}

static double moments(const PdEngine *engine, PdColumn column, const PdRowWeights *weights,
                      double sums[2]) {
    column.shift = pd_stored_value(&column, weights->heaviest);
    engine->kernels->moments(engine->m, &column, weights->s, sums);
    return column.shift;
}

const PdColumnMethods pd_dense_columns = {.entry_cost = 1,
                                          .column_cost = 32,
                                          .tile = 4,
                                          .list = list,
                                          .dots = dots,
                                          .combine = combine,
                                          .add_squares = add_squares,
                                          .decode = decode,
                                          .moments = moments};
