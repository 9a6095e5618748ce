#include "store/gaps.h"

#include <math.h>
#include <string.h>

#include "store/kinds/variants.h"

PdGapRows pd_gap_rows(PdArena *arena, int m, const double *weights, bool in_use_too) {
    int *idle = pd_take(arena, weights ? m : 0, sizeof *idle), count = 0;
    for (int i = 0; weights && idle && i < m; i++)
        if (weights[i] == 0) idle[count++] = i;
    return (PdGapRows){weights, idle, count, in_use_too};
}

static bool may_have_gaps(const PdMatrix *a, const PdGapRows *rows) {
    pardal_type type = a->arrays.format.type;
    return (type == PARDAL_FLOAT64 || type == PARDAL_FLOAT32) &&
           (rows->in_use_too || rows->idle_count > 0);
}

static bool is_in_use(const PdColumn *column, int k, const PdGapRows *rows) {
    return !rows->weights || rows->weights[pd_stored_row(column, k)] > 0;
}

static bool is_gap(const PdColumn *column, int k, const PdGapRows *rows) {
    return isnan(pd_stored_value(column, k)) && (rows->in_use_too || !is_in_use(column, k, rows));
}

/* With no early exit, so that it is vectorised. */
static inline bool holds_nan(pardal_type type, const void *values, int count) {
    int found = 0;
    for (int k = 0; k < count; k++) found |= isnan(pd_entry(type, values, k));
    return found;
}

static bool has_gap(const PdColumn *column, const PdGapRows *rows) {
    if (rows->in_use_too)
        return PD_BY_TYPE(holds_nan, column->stored.type, column->stored.values,
                          column->stored.count);
    bool dense = !column->stored.rows;
    for (int k = 0; k < (dense ? rows->idle_count : column->stored.count); k++)
        if (is_gap(column, dense ? rows->idle[k] : k, rows)) return true;
    return false;
}

bool pd_matrix_has_gaps(const PdMatrix *a, const PdGapRows *rows) {
    if (!may_have_gaps(a, rows)) return false;
    bool found = false;
#pragma omp parallel for reduction(|| : found)
    for (int64_t j = 0; j < a->local; j++) {
        PdColumn column = pd_matrix_column(a, j);
        found = found || has_gap(&column, rows);
    }
    return found;
}

pardal_code pd_matrix_copy_values(PdMatrix *a, PdArena *arena) {
    PdArrays arrays = a->arrays;
    size_t size = pd_type_size(arrays.format.type), column_bytes = (size_t)a->m * size;
    if (arrays.format.sparse) {
        arrays.values = pd_take_copy(arena, arrays.values,
                                     pd_index(arrays.start_type, arrays.starts, a->local), size);
    } else {
        char *values = pd_take(arena, a->local, column_bytes);
        for (int64_t j = 0; values && j < a->local; j++)
            memcpy(values + (size_t)j * column_bytes, pd_matrix_column(a, j).stored.values,
                   column_bytes);
        arrays.values = values, arrays.stride = a->m;
    }
    return arena->code ? arena->code : pd_matrix_adopt(a, arena, arrays);
}

/* The sum is taken about one of the entries, so that a constant column stays exactly constant. */
double pd_mean_of_present(const PdMatrix *a, int64_t local, const PdGapRows *rows) {
    if (a->variants) return a->variants->at[local].mean;
    PdColumn column = pd_matrix_column(a, local);
    int zeros = a->m - rows->idle_count, present = 0; /* those that a sparse column leaves out */
    double origin = 0, sum = 0;
    for (int k = 0; k < column.stored.count; k++) {
        if (!is_in_use(&column, k, rows)) continue;
        zeros--;
        double value = pd_stored_value(&column, k);
        if (!(fabs(value) <= PD_LARGEST_ENTRY)) continue;
        if (present++ == 0) origin = value;
        sum += value - origin;
    }
    if (present == 0) return 0;
    return zeros ? (sum + present * origin) / (present + zeros) : origin + sum / present;
}

PdGapCounts pd_matrix_fill_gaps(PdMatrix *a, const PdGapRows *rows) {
    int64_t idle = 0, in_use = 0;
    if (!may_have_gaps(a, rows)) return (PdGapCounts){0};
#pragma omp parallel for reduction(+ : idle, in_use)
    for (int64_t j = 0; j < a->local; j++) {
        PdColumn column = pd_matrix_column(a, j);
        if (!has_gap(&column, rows)) continue;
        double mean = pd_mean_of_present(a, j, rows);
        for (int k = 0; k < column.stored.count; k++) {
            if (!is_gap(&column, k, rows)) continue;
            if (column.stored.type == PARDAL_FLOAT64)
                ((double *)column.stored.values)[k] = mean;
            else
                ((float *)column.stored.values)[k] = (float)mean;
            *(is_in_use(&column, k, rows) ? &in_use : &idle) += 1;
        }
    }
    return (PdGapCounts){idle, in_use};
}
