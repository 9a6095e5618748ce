/* Compressed columns, with rows in ascending order. A shift is applied through the sum of the
 * vector, (a - shift) . x = a . x - shift sum(x), so the zeros are never visited. */
#include <math.h>

#include "base/vector.h"
#include "store/kernels/checksum.h"
#include "store/kinds/kind.h"
#include "store/kinds/sparse_arrays.h"

/* Entry i, for i = 0, 1, ... in turn. `next` starts at 0. */
static inline double walk(const PdColumn *column, int i, int *next) {
    bool stored = *next < column->stored.count && pd_stored_row(column, *next) == i;
    return (stored ? pd_stored_value(column, (*next)++) : 0) - column->shift;
}

int pd_stored_before(const PdColumn *column, int64_t row) {
    int low = 0, high = column->stored.count;
    while (low < high) {
        int middle = low + (high - low) / 2;
        if (pd_stored_row(column, middle) < row)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static double entry_at(const PdColumn *column, int row) {
    int k = pd_stored_before(column, row);
    bool stored = k < column->stored.count && pd_stored_row(column, k) == row;
    return stored ? pd_stored_value(column, k) : 0;
}

static void list(const PdMatrix *a, PdRun run, int anchor_row, PdColumn *out) {
    /* In a shorter column, a search for the anchor would take longer than the product. */
    int shortest_anchored = anchor_row == PD_NO_ROW ? INT32_MAX : a->m / 16;
    const PdArrays arrays = a->arrays;
    size_t size = pd_type_size(arrays.format.type), row_size = pd_index_size(arrays.row_type);
    for (int64_t k = 0; k < run.count; k++) {
        int64_t j = pd_run_column(run, k), start = pd_index(arrays.start_type, arrays.starts, j);
        int count = (int)(pd_index(arrays.start_type, arrays.starts, j + 1) - start);
        out[k] = (PdColumn){0,
                            1,
                            {a->kind, (const char *)arrays.values + (size_t)start * size,
                             (const char *)arrays.rows + (size_t)start * row_size, count,
                             (uint8_t)arrays.format.type, (uint8_t)arrays.row_type, 0}};
        if (count > shortest_anchored) out[k].shift = entry_at(&out[k], anchor_row);
    }
}

static double filled_dot(int m, const PdColumn *column, const double *vector) {
    double sum = 0;
    for (int i = 0, next = 0; i < m; i++) sum += walk(column, i, &next) * vector[i];
    return sum;
}

static void dots(const PdEngine *engine, const PdColumn *columns, int count,
                 const PdVectors *vectors, double *out, int64_t stride) {
    if (vectors->count == 1)
        engine->kernels->sparse->dots(columns, count, vectors->values, out);
    else
        engine->kernels->sparse->dots_by_row(columns, count, vectors->by_row, vectors->row_width,
                                             vectors->count, out, stride);
    for (int j = 0; j < count; j++) {
        const PdColumn *column = columns + j;
        if (column->shift == 0 && column->scale == 1) continue;
        bool filled = pd_is_filled(engine, column);
        for (int64_t v = 0; v < vectors->count; v++) {
            double *product = out + v * stride + j;
            *product = column->scale *
                       (filled ? filled_dot(engine->m, column, vectors->values + v * engine->m)
                               : *product - column->shift * vectors->sums[v]);
        }
    }
}

static double combine(const PdEngine *engine, const PdColumn *columns, const double *factor,
                      int count, double *y) {
    enum { PIECE = 64 };
    double scaled[PIECE], constant = 0;
    for (int first = 0; first < count; first += PIECE) {
        int length = (int)pd_min(PIECE, count - first);
        for (int k = 0; k < length; k++) {
            const PdColumn *column = columns + first + k;
            scaled[k] = factor[first + k] * column->scale;
            if (pd_is_filled(engine, column)) {
                for (int i = 0, next = 0; i < engine->m; i++)
                    y[i] += scaled[k] * walk(column, i, &next);
                scaled[k] = 0;
            }
            constant -= scaled[k] * column->shift;
        }
        engine->kernels->sparse->combine(columns + first, scaled, length, y);
    }
    return constant;
}

static double add_squares(const PdEngine *engine, const PdColumn *column, double weight,
                          double *y) {
    double factor = weight * column->scale * column->scale;
    if (pd_is_filled(engine, column)) {
        for (int i = 0, next = 0; i < engine->m; i++) {
            double x = walk(column, i, &next);
            y[i] += factor * x * x;
        }
        return 0;
    }
    for (int k = 0; k < column->stored.count; k++) {
        double x = pd_stored_value(column, k);
        y[pd_stored_row(column, k)] += factor * x * (x - 2 * column->shift);
    }
    return factor * column->shift * column->shift;
}

static void decode(const PdKernels *kernels, PdRowRange rows, const PdColumn *column,
                   const double *row_scale, double *out) {
    (void)kernels;
    double zero = (0 - column->shift) * column->scale;
    int64_t height = rows.end - rows.first;
    for (int i = 0; i < height; i++) out[i] = zero;
    for (int k = pd_stored_before(column, rows.first);
         k < column->stored.count && pd_stored_row(column, k) < rows.end; k++)
        out[pd_stored_row(column, k) - rows.first] =
            (pd_stored_value(column, k) - column->shift) * column->scale;
    for (int i = 0; row_scale && i < height; i++) out[i] *= row_scale[rows.first + i];
}

static double moments(const PdEngine *engine, PdColumn column, const PdRowWeights *weights,
                      double sums[2]) {
    double origin = column.shift = entry_at(&column, weights->heaviest), of_zeros = weights->total;
    sums[0] = sums[1] = 0;
    for (int k = 0; k < column.stored.count; k++) {
        double x = pd_stored_value(&column, k) - origin, s = weights->s[pd_stored_row(&column, k)];
        sums[0] += s * x;
        sums[1] += s * x * x;
        of_zeros -= s;
    }
    /* A small difference is mostly rounding, and must be exactly 0 for a constant column. */
    if (origin != 0 && of_zeros < weights->total / 2) {
        of_zeros = 0;
        for (int i = 0, next = 0; i < engine->m; i++) {
            bool stored = next < column.stored.count && pd_stored_row(&column, next) == i;
            of_zeros += stored ? 0 : weights->s[i];
            next += stored;
        }
    }
    sums[0] -= of_zeros * origin;
    sums[1] += of_zeros * origin * origin;
    return origin;
}

static PdColumnCheck
first_pass(PdScreen *screen, int64_t place, const PdColumn *column,
           /* NOLINTNEXTLINE(readability-non-const-parameter): others write it */
           float *scratch) {
    (void)place, (void)scratch;
    bool suspect = false, as_float64 = column->stored.type == PARDAL_FLOAT64;
    for (int k = 0; k < column->stored.count; k++)
        suspect |= !(fabs(pd_stored_value(column, k)) <= PD_LARGEST_ENTRY);
    return (PdColumnCheck){pd_checksum_of_stored(column, screen->a->m, as_float64), suspect};
}

/* An entry is fetched through its row, and the end of a short column is hard to predict. */
static const PdColumnMethods sparse_columns = {.skips_zeros = true,
                                               .entry_cost = 5,
                                               .column_cost = 50,
                                               .tile = 64,
                                               .list = list,
                                               .dots = dots,
                                               .combine = combine,
                                               .add_squares = add_squares,
                                               .decode = decode,
                                               .moments = moments};

const PdMatrixKind pd_sparse_kind = {.traits = {.name = "sparse"},
                                     .exact_bytes = 12,
                                     .columns = &sparse_columns,
                                     .adopt = pd_adopt_sparse_arrays,
                                     .first_pass = first_pass,
                                     .gram = &pd_sparse_gram};
