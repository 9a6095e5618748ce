/* Complex matrices, and dense real forms. A product with the two handles of a column is one with
 * the stored numbers and two vectors, so the real kernels serve, and each entry is read once. */
#include "store/kinds/complex.h"

/* A block of this many rows of a few columns stays cached from one kernel to the next. */
enum { BLOCK_ROWS = 2048, MOST_COLUMNS = 256, MOST_VECTORS = 8, ARRANGED_NUMBERS = 8192 };

void pd_list_real_form(const PdMatrix *a, PdRun run, int anchor_row, PdColumn *out) {
    (void)anchor_row;
    const PdArrays *arrays = &a->arrays;
    for (int64_t k = 0; k < run.count; k++) {
        int64_t local = pd_run_column(run, k), j = pd_stored_column(a, local);
        PdColumn column = {.scale = 1,
                           .stored = {.kind = a->kind,
                                      .count = a->m,
                                      .type = (uint8_t)arrays->format.type,
                                      .fill = pd_global_index(a, local) % 2 ? INFINITY : 0}};
        int64_t start = j * arrays->stride;
        if (arrays->format.sparse) {
            const int64_t *starts = arrays->starts;
            start = starts[j];
            column.stored.count = (int)(starts[j + 1] - start);
            column.stored.rows = (const int32_t *)arrays->rows + start;
        }
        column.stored.values =
            (const char *)arrays->values + pd_column_bytes(arrays->format.type, start);
        out[k] = column;
    }
}

/* The stored numbers of a handle from an even row on, as a real column. */
static PdColumn numbers_from(const PdColumn *column, int64_t row) {
    const PdKindTraits *traits = pd_traits(column->stored.type);
    return (PdColumn){.scale = 1,
                      .stored = {.kind = pd_kind_for((PdFormat){traits->number_type, false}),
                                 .values = (const char *)column->stored.values +
                                           pd_column_bytes(column->stored.type, row),
                                 .type = (uint8_t)traits->number_type}};
}

/* Some handles' stored columns, of which neighbours that are the same count once. */
typedef struct {
    int count;
    PdColumn at[MOST_COLUMNS];
    int of[MOST_COLUMNS]; /* each handle */
} Stored;

static void list_stored(const PdColumn *columns, int count, int64_t row, Stored *stored) {
    stored->count = 0;
    for (int j = 0; j < count; j++) {
        if (j == 0 || columns[j].stored.values != columns[j - 1].stored.values)
            stored->at[stored->count++] = numbers_from(columns + j, row);
        stored->of[j] = stored->count - 1;
    }
}

/* The two vectors whose products with the stored numbers are those of x with a and i a. */
static void arrange(bool is_complex, int64_t pairs, const double *restrict x,
                    double *restrict out) {
    if (is_complex) pd_copy(2 * pairs, x, out);
    for (int64_t i = 0; i < pairs && is_complex; i++)
        out[2 * (pairs + i)] = x[2 * i + 1], out[2 * (pairs + i) + 1] = -x[2 * i];
    for (int64_t i = 0; i < pairs && !is_complex; i++)
        out[i] = x[2 * i], out[pairs + i] = x[2 * i + 1];
}

/* Adds these rows' part, for at most MOST_VECTORS vectors and MOST_COLUMNS handles. */
static void add_dots(const PdEngine *engine, PdRowRange rows, const PdColumn *columns, int count,
                     const PdVectors *vectors, double *out, int64_t stride) {
    _Alignas(PD_LINE_BYTES) double arranged[ARRANGED_NUMBERS];
    double sums[2 * MOST_VECTORS * MOST_COLUMNS];
    Stored stored;
    const PdKindTraits *traits = pd_traits(columns->stored.type);
    PdEngine block = *engine;
    block.m = (int)pd_stored_numbers(traits, rows.end - rows.first);
    for (int64_t v = 0; v < vectors->count; v++)
        arrange(traits->is_complex, (rows.end - rows.first) / 2,
                vectors->values + v * rows.m + rows.first, arranged + 2 * v * block.m);
    list_stored(columns, count, rows.first, &stored);
    pd_dense_dots(&block, stored.at, stored.count,
                  &(PdVectors){.count = 2 * vectors->count, .values = arranged}, sums,
                  stored.count);
    for (int64_t v = 0; v < vectors->count; v++)
        for (int j = 0; j < count; j++) {
            const double *real = sums + 2 * v * stored.count + stored.of[j];
            out[v * stride + j] += pd_product_of(columns + j, *real, real[stored.count]);
        }
}

static void dots(const PdEngine *engine, const PdColumn *columns, int count,
                 const PdVectors *vectors, double *out, int64_t stride) {
    int64_t m = engine->m;
    for (int64_t v = 0; v < vectors->count; v++) pd_zero(count, out + v * stride);
    for (int64_t v = 0; v < vectors->count; v += MOST_VECTORS) {
        PdVectors some = {.count = (int)pd_min(MOST_VECTORS, vectors->count - v),
                          .values = vectors->values + v * m};
        int64_t most = ARRANGED_NUMBERS / (2L * some.count) / PD_LINE_BYTES * PD_LINE_BYTES;
        for (int j = 0; j < count; j += MOST_COLUMNS)
            for (PdRowRange rows = {.m = m}; rows.first < m; rows.first = rows.end) {
                rows.end = pd_block_end(rows.first, m, most);
                add_dots(engine, rows, columns + j, (int)pd_min(MOST_COLUMNS, count - j), &some,
                         out + v * stride + j, stride);
            }
    }
}

/* y += A (real + i imaginary) for a real A, in at most BLOCK_ROWS rows. */
static void combine_real(const PdKernels *kernels, int m, const PdColumn *columns,
                         const double *real, const double *imaginary, int count,
                         double *restrict y) {
    _Alignas(PD_LINE_BYTES) double sums[BLOCK_ROWS];
    int64_t pairs = m / 2;
    pd_zero(m, sums);
    kernels->combine(m / 2, columns, real, count, sums);
    kernels->combine(m / 2, columns, imaginary, count, sums + pairs);
    for (int64_t i = 0; i < pairs; i++) y[2 * i] += sums[i], y[2 * i + 1] += sums[pairs + i];
}

static double combine(const PdEngine *engine, const PdColumn *columns, const double *factor,
                      int count, double *y) {
    enum { TOGETHER = 32 };
    Stored stored;
    double factors[2][MOST_COLUMNS];
    bool is_complex = pd_traits(columns->stored.type)->is_complex;
    for (PdRowRange rows = {.m = engine->m}; rows.first < rows.m; rows.first = rows.end) {
        rows.end = pd_block_end(rows.first, rows.m, BLOCK_ROWS);
        for (int first = 0; first < count; first += TOGETHER) {
            int some = (int)pd_min(TOGETHER, count - first);
            list_stored(columns + first, some, rows.first, &stored);
            pd_zero(stored.count, factors[0]), pd_zero(stored.count, factors[1]);
            for (int j = first; j < first + some; j++) {
                PdComplexFactor own = pd_factor_of(columns + j);
                factors[0][stored.of[j - first]] += factor[j] * own.real;
                factors[1][stored.of[j - first]] += factor[j] * own.imaginary;
            }
            int height = (int)(rows.end - rows.first);
            if (is_complex)
                engine->kernels->complex_combine(height, stored.at, factors[0], factors[1],
                                                 stored.count, y + rows.first);
            else
                combine_real(engine->kernels, height, stored.at, factors[0], factors[1],
                             stored.count, y + rows.first);
        }
    }
    return 0;
}

static void decode(const PdKernels *kernels, PdRowRange rows, const PdColumn *column,
                   const double *row_scale, double *out) {
    const PdKindTraits *traits = pd_traits(column->stored.type);
    int64_t height = rows.end - rows.first, count = pd_stored_numbers(traits, height);
    PdComplexFactor factor = pd_factor_of(column);
    PdColumn numbers = numbers_from(column, rows.first);
    if (traits->is_complex) {
        pd_zero(height, out);
        kernels->complex_combine((int)height, &numbers, &factor.real, &factor.imaginary, 1, out);
    } else {
        kernels->decode((PdRowRange){0, count, count}, &numbers, NULL, out);
    }
    for (int64_t i = count - 1; i >= 0 && !traits->is_complex; i--) {
        double entry = out[i];
        out[2 * i] = factor.real * entry, out[2 * i + 1] = factor.imaginary * entry;
    }
    if (!row_scale) return;
#pragma omp simd
    for (int64_t i = 0; i < height; i++) out[i] *= row_scale[rows.first + i];
}

/* Some rows of a column, decoded for a kernel that takes float64. */
typedef struct {
    _Alignas(PD_LINE_BYTES) double entries[BLOCK_ROWS];
    PdColumn column;
    int64_t first, height;
} Block;

/* Moves on to the next of `rows`; false if there are none. */
static bool decode_next(Block *block, const PdKernels *kernels, PdRowRange *rows,
                        const PdColumn *column) {
    if (rows->first == rows->end) return false;
    PdRowRange some = {rows->first, pd_block_end(rows->first, rows->end, BLOCK_ROWS), rows->m};
    decode(kernels, some, column, NULL, block->entries);
    block->column = (PdColumn){.scale = 1, .stored = {.values = block->entries}};
    block->first = some.first, block->height = some.end - some.first;
    rows->first = some.end;
    return true;
}

static void narrow(const PdKernels *kernels, PdRowRange rows, const PdColumn *column,
                   const double *row_scale, float *out) {
    if (pd_traits(column->stored.type)->is_complex && column->stored.fill == 0) {
        PdColumn numbers = numbers_from(column, 0);
        numbers.scale = column->scale;
        kernels->narrow(rows, &numbers, row_scale, out);
        return;
    }
    Block block;
    for (PdRowRange left = rows; decode_next(&block, kernels, &left, column);)
        kernels->narrow((PdRowRange){0, block.height, block.height}, &block.column,
                        row_scale ? row_scale + block.first : NULL,
                        out + (block.first - rows.first));
}

static double add_squares(const PdEngine *engine, const PdColumn *column, double weight,
                          double *y) {
    Block block;
    for (PdRowRange left = {0, engine->m, engine->m};
         decode_next(&block, engine->kernels, &left, column);)
        engine->kernels->add_squares((int)block.height, &block.column, weight, y + block.first);
    return 0;
}

/* Only the sum of squares means anything, and both handles have the same. */
static double moments(const PdEngine *engine, PdColumn column, const PdRowWeights *weights,
                      double sums[2]) {
    if (pd_traits(column.stored.type)->is_complex) {
        PdColumn numbers = numbers_from(&column, 0);
        engine->kernels->moments(engine->m, &numbers, weights->s, sums);
        return sums[0] = 0;
    }
    Block block;
    column.scale = 1, sums[0] = sums[1] = 0;
    for (PdRowRange left = {0, engine->m, engine->m};
         decode_next(&block, engine->kernels, &left, &column);) {
        double part[2];
        engine->kernels->moments((int)block.height, &block.column, weights->s + block.first, part);
        sums[1] += part[1];
    }
    return 0;
}

static const PdColumnMethods real_form_columns = {.entry_cost = 1,
                                                  .column_cost = 32,
                                                  .tile = 16,
                                                  .list = pd_list_real_form,
                                                  .dots = dots,
                                                  .combine = combine,
                                                  .add_squares = add_squares,
                                                  .decode = decode,
                                                  .moments = moments,
                                                  .narrow = narrow};

/* A part that the factor leaves out is not read, so that a bad entry shows as itself. */
static inline double complex_entry(pardal_type type, const void *values, int64_t k, double fill) {
    PdComplexFactor factor = pd_factor_for(fill, 1);
    double own = factor.real != 0 ? pd_entry(type, values, k) : 0,
           other = factor.imaginary != 0 ? pd_entry(type, values, k ^ 1) : 0;
    return own + (k % 2 ? factor.imaginary : -factor.imaginary) * other;
}

static inline double real_entry(pardal_type type, const void *values, int64_t k, double fill) {
    PdComplexFactor factor = pd_factor_for(fill, 1);
    double part = k % 2 ? factor.imaginary : factor.real;
    return part != 0 ? part * pd_entry(type, values, k / 2) : 0;
}

static double decode_complex128(const void *values, int64_t k, double fill) {
    return complex_entry(PARDAL_FLOAT64, values, k, fill);
}

static double decode_complex64(const void *values, int64_t k, double fill) {
    return complex_entry(PARDAL_FLOAT32, values, k, fill);
}

static double decode_float64(const void *values, int64_t k, double fill) {
    return real_entry(PARDAL_FLOAT64, values, k, fill);
}

static double decode_float32(const void *values, int64_t k, double fill) {
    return real_entry(PARDAL_FLOAT32, values, k, fill);
}

/* Only their real forms are ever multiplied. */
const PdMatrixKind pd_complex128_kind = {.traits = {.name = "complex128",
                                                    .entry_bits = 128,
                                                    .is_complex = true,
                                                    .number_type = PARDAL_FLOAT64}};
const PdMatrixKind pd_complex64_kind = {
    .traits = {
        .name = "complex64", .entry_bits = 64, .is_complex = true, .number_type = PARDAL_FLOAT32}};

/* A handle has half the bytes of a stored column to read, as its partner shares them. */
#define REAL_FORM(stored_name, bits, of_complex, type, decoder, byte_copy)                         \
    {                                                                                              \
        .traits = {.name = (stored_name),                                                          \
                   .entry_bits = (bits),                                                           \
                   .decode = (decoder),                                                            \
                   .is_complex = (of_complex),                                                     \
                   .is_real_form = true,                                                           \
                   .number_type = (type)},                                                         \
        .exact_bytes = (bits) / 2.0 / CHAR_BIT, .columns = &real_form_columns,                     \
        .bounds = &(byte_copy), .first_pass = pd_real_form_first_pass                              \
    }

const PdMatrixKind pd_form_of_complex128_kind =
    REAL_FORM("complex128", 64, true, PARDAL_FLOAT64, decode_complex128, pd_complex_byte_copy);
const PdMatrixKind pd_form_of_complex64_kind =
    REAL_FORM("complex64", 32, true, PARDAL_FLOAT32, decode_complex64, pd_complex_byte_copy);
const PdMatrixKind pd_form_of_float64_kind =
    REAL_FORM("float64", 32, false, PARDAL_FLOAT64, decode_float64, pd_halved_byte_copy);
const PdMatrixKind pd_form_of_float32_kind =
    REAL_FORM("float32", 16, false, PARDAL_FLOAT32, decode_float32, pd_halved_byte_copy);
