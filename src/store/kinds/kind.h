/* What a kind of matrix provides. Only the store sees this. All local, and safe in threads. */
#ifndef PD_KIND_H
#define PD_KIND_H

#include "store/kernels/kernels.h"
#include "store/screen_data.h"

/* Exact work on columns. A kind that skips zeros leaves out of y what a shift adds to every row,
 * and returns that instead. */
typedef struct {
    bool skips_zeros;
    double entry_cost, column_cost; /* in dense entries */
    int tile; /* columns that stay in the nearest caches from one product to the next */

    /* Unless `anchor_row` is PD_NO_ROW, each column gets a shift that keeps the digits that a large
     * mean would take from a product: its entry in that row, or 0 if its mean cannot be large. */
    void (*list)(const PdMatrix *a, PdRun run, int anchor_row, PdColumn *out);

    void (*dots)(const PdEngine *engine, const PdColumn *columns, int count,
                 const PdVectors *vectors, double *out, int64_t stride);
    /* y += sum of factor[j] column j */
    double (*combine)(const PdEngine *engine, const PdColumn *columns, const double *factor,
                      int count, double *y);
    /* As the kernel of this name. NULL where one vector at a time is as fast. */
    void (*many_combine)(const PdEngine *engine, PdRowRange rows, const PdColumn *columns,
                         int count, const double *factor, int vector_count, double *y);
    /* y += weight times the squares of the column's entries */
    double (*add_squares)(const PdEngine *engine, const PdColumn *column, double weight, double *y);
    /* out = these rows of the column times row_scale, which may be NULL */
    void (*decode)(const PdKernels *kernels, PdRowRange rows, const PdColumn *column,
                   const double *row_scale, double *out);
    /* The weighted sums of a - origin and of its square. Returns the origin, which is the entry in
     * the heaviest row. */
    double (*moments)(const PdEngine *engine, PdColumn column, const PdRowWeights *weights,
                      double sums[2]);
    /* As the kernel calls.normal, where columns are so small that they are their own copy for
     * products in float32; else NULL. */
    void (*normal_singles)(const PdEngine *engine, const PdSingleColumn *columns, int64_t count,
                           const float *p, float *y);
    /* As `decode`, rounded to float32. NULL where the kernel of this name takes the column. */
    void (*narrow)(const PdKernels *kernels, PdRowRange rows, const PdColumn *column,
                   const double *row_scale, float *out);
} PdColumnMethods;

/* Some rows, in a form of the kind's own. */
typedef struct {
    const void *marks;
    int count;
} PdRowMask;

/* For a kind whose gaps are codes. */
typedef struct {
    uint8_t zero_byte; /* a column of these is 0 throughout */
    /* The rows of positive weight, or all for NULL. */
    PdRowMask (*mask)(PdArena *arena, int m, const double *weights);
    PdTally (*tally)(const PdKernels *kernels, int m, const void *values, PdRowMask rows);
    /* Adds 1 to `by_row` for each gap, and returns their number. NULL if decoding is as quick. */
    int (*count_gaps)(const void *values, int m, double *by_row);
} PdCodeMethods;

typedef struct {
    uint64_t checksum;
    bool suspect; /* it may hold a bad entry */
} PdColumnCheck;

/* Products that are cheaper than exact ones, with bounds on their error. */
typedef struct {
    /* The memory that each covered column takes, and what a pass reads of it. */
    double (*kept_bytes)(int m);
    double (*read_bytes)(int m);
    /* Takes room for screen->count columns from its arena. */
    void (*allocate)(PdScreen *screen);
    void (*bound)(const PdScreen *screen, int64_t first, int64_t count,
                  const PdRoundedVectors *vectors, double *estimate, double *radius,
                  int64_t stride);
    /* Puts the rounded values in an order of its own; or NULL. */
    void (*arrange)(const PdScreen *screen, PdArena *arena, PdRoundedVectors *vectors);
    bool is_copy; /* `bound` reads nothing of A */
} PdBoundMethods;

struct PdCross;

/* A quicker way to the Gram matrix than through float64 panels. */
typedef struct {
    /* Takes what `multiply` needs, as cross->of_kind. */
    void (*allocate)(struct PdCross *cross, PdArena *arena);
    bool (*suits)(const PdEngine *engine, const PdColumn *column);
    /* The products among the columns that suit it; the others' may be anything. False, and nothing
     * done, if it would not be quicker. */
    bool (*multiply)(struct PdCross *cross);
    void (*round_row_scale)(int m, double *row_scale); /* or NULL */
} PdGramMethods;

extern const PdGramMethods pd_byte_gram, pd_sparse_gram;

typedef struct PdMatrixKind {
    PdKindTraits traits; /* the sparse kind has only a name, and takes the rest from its type */
    /* What an exact product with a stored entry costs, in bytes of memory traffic. */
    double exact_bytes;
    const PdColumnMethods *columns;
    const PdBoundMethods *bounds; /* NULL where exact products are as cheap */

    /* Checks a->arrays, and may replace them. NULL if any arrays will do. */
    pardal_code (*adopt)(PdMatrix *a, PdArena *arena);
    /* The first look at a column, which also prepares its bounds if the screen covers its place.
     * `scratch` has room for m floats and their padding. */
    PdColumnCheck (*first_pass)(PdScreen *screen, int64_t place, const PdColumn *column,
                                float *scratch);
    const PdGramMethods *gram;  /* or NULL */
    const PdCodeMethods *codes; /* NULL unless its gaps are codes */
} PdMatrixKind;

extern const PdMatrixKind pd_float64_kind, pd_float32_kind, pd_int8_kind, pd_uint8_kind,
    pd_genotype_kind, pd_dosage_kind, pd_sparse_kind, pd_complex128_kind, pd_complex64_kind,
    pd_word_kind;
extern const PdMatrixKind pd_form_of_float64_kind, pd_form_of_float32_kind,
    pd_form_of_complex128_kind, pd_form_of_complex64_kind, pd_sparse_form_kind;

const PdMatrixKind *pd_kind_for(PdFormat format);

/* In dense.c, for all kinds that store every entry as a number of its own. */
extern const PdColumnMethods pd_dense_columns;
/* Those of its methods that serve other kinds too. */
void pd_dense_dots(const PdEngine *engine, const PdColumn *columns, int count,
                   const PdVectors *vectors, double *out, int64_t stride);
double pd_dense_combine(const PdEngine *engine, const PdColumn *columns, const double *factor,
                        int count, double *y);
double pd_dense_add_squares(const PdEngine *engine, const PdColumn *column, double weight,
                            double *y);
double pd_dense_moments(const PdEngine *engine, PdColumn column, const PdRowWeights *weights,
                        double sums[2]);
void pd_dense_many_combine(const PdEngine *engine, PdRowRange rows, const PdColumn *columns,
                           int count, const double *factor, int vector_count, double *y);
void pd_dense_decode(const PdKernels *kernels, PdRowRange rows, const PdColumn *column,
                     const double *row_scale, double *out);
void pd_dots_by_panels(const PdEngine *engine, const PdColumn *columns, int count,
                       const PdVectors *vectors, double *out, int64_t stride);

static inline void pd_narrow(const PdKernels *kernels, PdRowRange rows, const PdColumn *column,
                             const double *row_scale, float *out) {
    const PdColumnMethods *methods = column->stored.kind->columns;
    if (methods->narrow)
        methods->narrow(kernels, rows, column, row_scale, out);
    else
        kernels->narrow(rows, column, row_scale, out);
}

static inline bool pd_panels_pay(int m, int vector_count) {
    return vector_count > PD_FEW_VECTORS && m * sizeof(double) >= PD_LINE_BYTES;
}

static inline const void *pd_dense_values(const PdMatrix *a, int64_t local) {
    return (const char *)a->arrays.values +
           (size_t)(local * a->arrays.stride) * pd_type_size(a->arrays.format.type);
}

/* A sparse column's shift is applied through the sum of the vector. That cancels digits if the mean
 * is large beside the spread, which takes a column that is mostly filled. Such a column is shifted
 * entry by entry, at no more than twice the work. */
static inline bool pd_is_filled(const PdEngine *engine, const PdColumn *column) {
    return column->shift != 0 && 2 * (int64_t)column->stored.count > engine->rows_in_use;
}

/* In sparse.c. How many of a sparse column's entries lie above this row. */
int pd_stored_before(const PdColumn *column, int64_t row);

static inline size_t pd_value_bytes(const PdColumn *column) {
    return pd_column_bytes(column->stored.type, column->stored.count);
}

static inline size_t pd_row_bytes(const PdColumn *column) {
    return column->stored.rows
               ? (size_t)column->stored.count * pd_index_size(column->stored.row_type)
               : 0;
}

#endif
