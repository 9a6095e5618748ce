#include "store/gaps.h"

#include <math.h>
#include <string.h>

#include "store/kinds/variants.h"

PdGapRows pd_gap_rows(PdArena *arena, int m, const double *weights, bool in_use_too) {
    int *idle = pd_allocate(arena, weights ? m : 0, sizeof *idle), count = 0;
    for (int i = 0; weights && idle && i < m; i++)
        if (weights[i] == 0) idle[count++] = i;
    return (PdGapRows){weights, idle, count, in_use_too};
}

static bool may_have_gaps(const PdMatrix *a, const PdGapRows *rows) {
    return pd_matrix_traits(a)->gaps == PD_GAPS_ARE_NAN &&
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
        arrays.values = pd_duplicate(arena, arrays.values,
                                     pd_index(arrays.start_type, arrays.starts, a->local), size);
    } else {
        char *values = pd_allocate(arena, a->local, column_bytes);
        for (int64_t j = 0; values && j < a->local; j++)
            memcpy(values + (size_t)j * column_bytes, pd_matrix_column(a, j).stored.values,
                   column_bytes);
        arrays.values = values, arrays.stride = a->m;
    }
    return arena->code ? arena->code : pd_matrix_adopt(a, arena, arrays);
}

/* The sum is taken about one of the entries, so that a constant column stays exactly constant. */
double pd_mean_of_present(const PdMatrix *a, int64_t local, const PdGapRows *rows) {
    /* Packed counts have only their means over all rows. */
    if (a->variants && !a->unpacked) return a->variants->at[local].mean;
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

static pardal_code refuse_gaps_in_use(const PdMatrix *a, const PdGapRows *rows) {
    const PdKindTraits *traits = pd_matrix_traits(a);
    for (int64_t j = 0; j < a->local; j++)
        for (int row = 0; row < a->m && a->variants->at[j].missing_in_use; row++)
            if (isnan(traits->decode(pd_dense_values(a, j), row, NAN)) &&
                (!rows->weights || rows->weights[row] > 0))
                return pd_refuse_entry(a, j, row, NAN);
    return PARDAL_OK;
}

pardal_code pd_summarise_variants(PdMatrix *a, const PdGapRows *rows, const PdTallyRows *masks,
                                  PdVariants *variants, PdVariantSummary *found,
                                  PdGapCounts *counts) {
    const PdCodeMethods *codes = a->kind->codes;
    int64_t missing = 0, in_use = 0;
#pragma omp parallel for schedule(static) reduction(+ : missing, in_use)
    for (int64_t j = 0; j < a->local; j++) {
        const void *values = pd_dense_values(a, j);
        PdTally used = codes->tally(masks->kernels, a->m, values, masks->used),
                all = masks->used.count < a->m
                          ? codes->tally(masks->kernels, a->m, values, masks->all)
                          : used;
        found[j] = pd_summarise_variant(used, all);
        missing += all.missing, in_use += used.missing;
    }
    *counts = (PdGapCounts){missing - in_use, in_use};
    *variants = (PdVariants){found, masks->zeros};
    a->variants = variants;
    return in_use && !rows->in_use_too ? refuse_gaps_in_use(a, rows) : PARDAL_OK;
}

pardal_code pd_matrix_fill_codes(PdMatrix *a, PdArena *arena, const PdGapRows *rows,
                                 PdGapCounts *counts) {
    const PdKernels *kernels = NULL;
    pardal_code code = pd_choose_kernels(a->m, &kernels);
    const PdTallyRows *masks = pd_take_tally_rows(arena, kernels, a, rows->weights);
    PdVariantSummary *found = pd_allocate(arena, a->local, sizeof *found);
    PdVariants *variants = pd_allocate(arena, 1, sizeof *variants);
    if (code || arena->code) return code ? code : arena->code;
    return pd_summarise_variants(a, rows, masks, variants, found, counts);
}
