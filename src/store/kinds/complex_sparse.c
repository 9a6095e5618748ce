/* Sparse real forms. Each entry is listed in both of its rows, so that a handle reads like any
 * sparse column, and only the products need loops of their own. */
#include "store/kinds/complex.h"

#define BY_FORM(function, type, ...)                                                               \
    ((type) == PD_FORM_OF_COMPLEX128  ? function(PARDAL_FLOAT64, true, __VA_ARGS__)                \
     : (type) == PD_FORM_OF_COMPLEX64 ? function(PARDAL_FLOAT32, true, __VA_ARGS__)                \
     : (type) == PD_FORM_OF_FLOAT64   ? function(PARDAL_FLOAT64, false, __VA_ARGS__)               \
                                      : function(PARDAL_FLOAT32, false, __VA_ARGS__))

/* The real and imaginary parts of a^H x. */
static inline void multiply(pardal_type type, bool is_complex, const PdColumn *column,
                            const double *x, double product[2]) {
    const int32_t *rows = column->stored.rows;
    double real_sum = 0, imaginary_sum = 0;
    for (int k = 0; k < column->stored.count; k += 2) {
        const double *at = x + rows[k];
        double real = pd_entry(type, column->stored.values, is_complex ? k : k / 2),
               imaginary = is_complex ? pd_entry(type, column->stored.values, k + 1) : 0;
        real_sum += is_complex ? real * at[0] + imaginary * at[1] : real * at[0];
        imaginary_sum += is_complex ? real * at[1] - imaginary * at[0] : real * at[1];
    }
    product[0] = real_sum, product[1] = imaginary_sum;
}

static bool are_partners(const PdColumn *first) {
    return first[0].stored.values == first[1].stored.values &&
           first[0].stored.count == first[1].stored.count;
}

static void dots(const PdEngine *engine, const PdColumn *columns, int count,
                 const PdVectors *vectors, double *out, int64_t stride) {
    for (int64_t v = 0; v < vectors->count; v++) {
        double product[2] = {0};
        for (int j = 0; j < count; j++) {
            if (j == 0 || !are_partners(columns + j - 1))
                BY_FORM(multiply, columns->stored.type, columns + j,
                        vectors->values + v * engine->m, product);
            out[v * stride + j] = pd_product_of(columns + j, product[0], product[1]);
        }
    }
}

static inline void add(pardal_type type, bool is_complex, const PdColumn *column,
                       const double factor[2], double *restrict y) {
    const int32_t *rows = column->stored.rows;
    for (int k = 0; k < column->stored.count; k += 2) {
        double *at = y + rows[k],
               real = pd_entry(type, column->stored.values, is_complex ? k : k / 2),
               imaginary = is_complex ? pd_entry(type, column->stored.values, k + 1) : 0;
        at[0] += is_complex ? real * factor[0] - imaginary * factor[1] : real * factor[0];
        at[1] += is_complex ? real * factor[1] + imaginary * factor[0] : real * factor[1];
    }
}

static double combine(const PdEngine *engine, const PdColumn *columns, const double *factor,
                      int count, double *y) {
    (void)engine;
    double sum[2] = {0};
    for (int j = 0; j < count; j++) {
        PdComplexFactor own = pd_factor_of(columns + j);
        sum[0] += factor[j] * own.real, sum[1] += factor[j] * own.imaginary;
        if (j + 1 < count && are_partners(columns + j)) continue;
        BY_FORM(add, columns->stored.type, columns + j, sum, y);
        sum[0] = sum[1] = 0;
    }
    return 0;
}

static double add_squares(const PdEngine *engine, const PdColumn *column, double weight,
                          double *y) {
    return pd_sparse_kind.columns->add_squares(engine, column, weight, y);
}

static void decode(const PdKernels *kernels, PdRowRange rows, const PdColumn *column,
                   const double *row_scale, double *out) {
    pd_sparse_kind.columns->decode(kernels, rows, column, row_scale, out);
}

static double moments(const PdEngine *engine, PdColumn column, const PdRowWeights *weights,
                      double sums[2]) {
    return pd_sparse_kind.columns->moments(engine, column, weights, sums);
}

static PdColumnCheck
first_pass(PdScreen *screen, int64_t place, const PdColumn *column,
           /* NOLINTNEXTLINE(readability-non-const-parameter): others write it */
           float *scratch) {
    if (pd_is_times_i(column)) return (PdColumnCheck){0};
    bool suspect = false;
    pardal_type type = pd_traits(column->stored.type)->number_type;
    int64_t count = pd_stored_numbers(pd_traits(column->stored.type), column->stored.count);
    (void)place, (void)scratch;
    for (int64_t k = 0; k < count; k++)
        suspect |= !(fabs(pd_entry(type, column->stored.values, k)) <= PD_LARGEST_ENTRY);
    const PdKernels *kernels = screen->engine->kernels;
    return (PdColumnCheck){3 * kernels->digest(column->stored.values, pd_value_bytes(column)) +
                               kernels->digest(column->stored.rows, pd_row_bytes(column)),
                           suspect};
}

static const PdColumnMethods sparse_form_columns = {.skips_zeros = true,
                                                    .entry_cost = 2,
                                                    .column_cost = 50,
                                                    .tile = 64,
                                                    .list = pd_list_real_form,
                                                    .dots = dots,
                                                    .combine = combine,
                                                    .add_squares = add_squares,
                                                    .decode = decode,
                                                    .moments = moments};

const PdMatrixKind pd_sparse_form_kind = {.traits = {.name = "sparse"},
                                          .exact_bytes = 6,
                                          .columns = &sparse_form_columns,
                                          .first_pass = first_pass,
                                          .gram = &pd_sparse_gram};
