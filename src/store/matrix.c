#include "store/matrix.h"

#include <float.h>
#include <math.h>

#include "base/error.h"
#include "base/mix.h"
#include "store/kinds/complex.h"
#include "store/kinds/variants.h"
#include "store/supplier.h"

pardal_code pd_matrix_adopt(PdMatrix *a, PdArena *arena, PdArrays arrays) {
    a->kind = pd_kind_for(arrays.format);
    a->arrays = arrays;
    a->variants = NULL;
    return a->kind->adopt ? a->kind->adopt(a, arena) : PARDAL_OK;
}

bool pd_matrix_borrows(const PdMatrix *a, PdArrays arrays) {
    return a->arrays.values == arrays.values;
}

const char *pd_matrix_kind_name(const PdMatrix *a) {
    return (a->unpacked ? a->unpacked : a)->kind->traits.name;
}

/* Of some columns of the arrays, or of the supplier. */
static int64_t stored_entries(const PdMatrix *a, int64_t first, int64_t end) {
    if (!a->supplier)
        return pd_index(a->arrays.start_type, a->arrays.starts, end) -
               pd_index(a->arrays.start_type, a->arrays.starts, first);
    int64_t entries = 0;
    for (int64_t j = first; j < end; j++) entries += a->supplier->stored[j];
    return pd_matrix_traits(a)->is_real_form ? 2 * entries : entries;
}

double pd_matrix_entries(const PdMatrix *a) {
    if (!a->arrays.format.sparse || a->local == 0) return (double)a->local * a->m;
    return pd_matrix_traits(a)->is_real_form
               ? 2 * (double)stored_entries(a, 0, pd_stored_column(a, a->local - 1) + 1)
               : (double)stored_entries(a, 0, a->local);
}

double pd_stored_bytes(const PdMatrix *a, int64_t local) {
    PdFormat format = a->arrays.format;
    /* Either handle of a real form's column has all of its bytes. */
    int handles = 1 + pd_matrix_traits(a)->is_real_form;
    if (handles > 1) local = pd_stored_column(a, local);
    return handles *
           pd_format_bytes(format, a->m, 1,
                           format.sparse ? (double)stored_entries(a, local, local + 1) : 0);
}

PdColumn pd_refill_column(const PdMatrix *view, int64_t local, PdColumn column) {
    if (!view->refills) return column;
    const PdRefill *own = view->refills->at + local;
    if (own->constant) column.stored.values = view->refills->rows->zeros;
    column.stored.fill = own->has_gaps && !own->constant ? own->mean : 0;
    return column;
}

PdColumn pd_matrix_column(const PdMatrix *a, int64_t local) {
    PdColumn column;
    PdResident at = pd_resident(a, local);
    a->kind->columns->list(at.a, (PdRun){NULL, at.local, 1}, PD_NO_ROW, &column);
    return pd_refill_column(a, local, column);
}

bool pd_are_complex_pair(const PdColumn *columns, int64_t count, int m) {
    return count == 2 && pd_traits(columns->stored.type)->is_real_form &&
           pd_value_bytes(columns) + pd_row_bytes(columns) <= (size_t)m * sizeof(double);
}

PdColumn pd_combine_pair(const PdColumn pair[2], const double x[2]) {
    double real = x[0] * pair[0].scale, imaginary = x[1] * pair[1].scale;
    bool is_imaginary = fabs(real) <= DBL_EPSILON * fabs(imaginary);
    PdColumn sum = pair[0];
    sum.scale = is_imaginary ? imaginary : real;
    sum.stored.fill = is_imaginary ? INFINITY : imaginary / real;
    return sum;
}

PdColumn pd_column_of_reals(const double *values, int m) {
    return (PdColumn){0, 1, {&pd_float64_kind, values, NULL, m, PARDAL_FLOAT64, 0, 0}};
}

void pd_matrix_decode(const PdMatrix *a, int64_t local, double *values) {
    PdColumn column = pd_matrix_column(a, local);
    a->kind->columns->decode(&pd_portable_kernels, (PdRowRange){0, a->m, a->m}, &column, NULL,
                             values);
}

PdStoredEntries pd_matrix_stored_entries(const PdMatrix *a, int64_t local) {
    PdColumn column = pd_matrix_column(a, local);
    return (PdStoredEntries){column.stored.values, column.stored.fill};
}

bool pd_matrix_list_entries(const PdMatrix *a, int64_t local, int limit, int *rows, double *values,
                            int *count) {
    PdColumn column = pd_matrix_column(a, local);
    if (!a->kind->columns->skips_zeros || column.stored.count >= limit) return false;
    *count = column.stored.count;
    for (int k = 0; k < *count; k++)
        rows[k] = pd_stored_row(&column, k), values[k] = pd_stored_value(&column, k);
    return true;
}

int pd_find_bad_entry(const PdMatrix *a, int64_t local, double *entry) {
    PdColumn column = pd_matrix_column(a, local);
    for (int k = 0; k < column.stored.count; k++) {
        *entry = pd_stored_value(&column, k);
        if (!(fabs(*entry) <= PD_LARGEST_ENTRY)) return pd_stored_row(&column, k);
    }
    return -1;
}

pardal_code pd_refuse_entry(const PdMatrix *a, int64_t local, int row, double x) {
    bool is_real_form = pd_matrix_traits(a)->is_real_form;
    long long column = pd_global_index(a, local) >> is_real_form;
    row >>= is_real_form;
    if (!isfinite(x))
        return pd_fail(PARDAL_ERROR_INPUT, "A has %s at row %d, column %lld (counting from 0); %s",
                       isnan(x) ? "NaN or a missing value" : "Inf", row, column,
                       !isnan(x) ? "correct the infinite entry, or remove the row"
                       : is_real_form
                           ? "fill it in, even if its row is left out of the fit"
                           : "fill it in, or give --impute mean to take its column's mean");
    return pd_fail(PARDAL_ERROR_INPUT,
                   "A has %g at row %d, column %lld (counting from 0), too large to square; "
                   "rescale the column",
                   x, row, column);
}

uint64_t pd_checksum_term(const PdMatrix *a, int64_t local, uint64_t column_checksum) {
    return pd_mix(column_checksum, (uint64_t)pd_global_index(a, local));
}

int64_t pd_local_index(const PdMatrix *a, int64_t global) {
    if (!a->ids) return global >= a->first && global - a->first < a->local ? global - a->first : -1;
    int64_t low = 0, high = a->local;
    while (low < high) {
        int64_t middle = low + (high - low) / 2;
        if (a->ids[middle] < global)
            low = middle + 1;
        else
            high = middle;
    }
    return low < a->local && a->ids[low] == global ? low : -1;
}
