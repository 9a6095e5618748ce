/* Exact work on columns that store every entry. */
#include "store/kinds/kind.h"
#include "store/kinds/slab.h"

static void list(const PdMatrix *a, PdRun run, int anchor_row, PdColumn *out) {
    pardal_type type = a->arrays.format.type;
    for (int64_t k = 0; k < run.count; k++) {
        const void *values = pd_dense_values(a, pd_run_column(run, k));
        double shift = anchor_row == PD_NO_ROW ? 0 : pd_entry(type, values, anchor_row);
        out[k] = (PdColumn){shift, 1, {a->kind, values, NULL, a->m, (uint8_t)type, 0, 0}};
    }
}

void pd_dots_by_panels(const PdEngine *engine, const PdColumn *columns, int count,
                       const PdVectors *vectors, double *out, int64_t stride) {
    int64_t m = engine->m, size = sizeof(double);
    for (int v = 0; v < vectors->count; v++) pd_zero(count, out + v * stride);
    PdVectorSlab slab = {engine->kernels, PARDAL_FLOAT64, {.m = m}, NULL,
                         m * size,        vectors->count, 0};
    for (; slab.rows.first < m; slab.rows.first = slab.rows.end) {
        slab.rows.end = pd_block_end(slab.rows.first, m, pd_slab_rows(slab.type, slab.count));
        slab.vectors = (const char *)(vectors->values + slab.rows.first);
        for (int j = 0; j < count; j += PD_PANEL_COLUMNS)
            pd_add_slab_dots(&slab, columns + j, count - j, PD_PANEL_COLUMNS, out + j, stride);
    }
}

void pd_dense_dots(const PdEngine *engine, const PdColumn *columns, int count,
                   const PdVectors *vectors, double *out, int64_t stride) {
    if (pd_panels_pay(engine->m, vectors->count))
        pd_dots_by_panels(engine, columns, count, vectors, out, stride);
    else
        engine->kernels->dots(engine->m, columns, count, vectors->values, vectors->count, out,
                              stride);
}

double pd_dense_combine(const PdEngine *engine, const PdColumn *columns, const double *factor,
                        int count, double *y) {
    engine->kernels->combine(engine->m, columns, factor, count, y);
    return 0;
}

void pd_dense_many_combine(const PdEngine *engine, PdRowRange rows, const PdColumn *columns,
                           int count, const double *factor, int vector_count, double *y) {
    engine->kernels->many_combine(rows, columns, count, factor, vector_count, y);
}

double pd_dense_add_squares(const PdEngine *engine, const PdColumn *column, double weight,
                            double *y) {
    engine->kernels->add_squares(engine->m, column, weight, y);
    return 0;
}

void pd_dense_decode(const PdKernels *kernels, PdRowRange rows, const PdColumn *column,
                     const double *row_scale, double *out) {
    kernels->decode(rows, column, row_scale, out);
}

double pd_dense_moments(const PdEngine *engine, PdColumn column, const PdRowWeights *weights,
                        double sums[2]) {
    column.shift = pd_stored_value(&column, weights->heaviest);
    engine->kernels->moments(engine->m, &column, weights->s, sums);
    return column.shift;
}

const PdColumnMethods pd_dense_columns = {.entry_cost = 1,
                                          .column_cost = 32,
                                          .tile = 4,
                                          .list = list,
                                          .dots = pd_dense_dots,
                                          .combine = pd_dense_combine,
                                          .many_combine = pd_dense_many_combine,
                                          .add_squares = pd_dense_add_squares,
                                          .decode = pd_dense_decode,
                                          .moments = pd_dense_moments};
