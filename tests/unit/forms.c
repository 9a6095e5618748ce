/* The same numbers in each of the store's forms. */
#include <sys/mman.h>
#include <unistd.h>

#include "base/vector.h"
#include "store/gaps.h"
#include "unit.h"

Form form_at(int index) {
    if (index >= DOSAGE_FORM)
        return (Form){{PARDAL_DOSAGES, false}, .misses_calls = index > DOSAGE_FORM};
    if (index >= GENOTYPE_FORM)
        return (Form){{PARDAL_GENOTYPES, false}, .misses_calls = index > GENOTYPE_FORM};
    return (Form){{(pardal_type)(index % 4), index >= 4},
                  index >= 8 ? PARDAL_INDEX64 : PARDAL_INDEX32,
                  false};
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

/* Columns miss none to half of their entries. Those become the mean, and a constant column zeros.
 */
static void pack_column(Form form, double *values, int m, int64_t column, void *stored) {
    static const int codes[] = {3, 2, 0}, periods[] = {19, 2, 1 << 30, 5, 101};
    bool are_calls = form.format.type == PARDAL_GENOTYPES;
    uint8_t *calls = stored;
    int present = 0, period = periods[column % 5];
    double sum = 0, least = 2, most = 0;
    for (int i = 0; i < m; i++) {
        bool missing = isnan(values[i]) || (form.misses_calls && (i + column) % period == 1);
        double x = missing     ? 0
                   : are_calls ? fmod(round(fabs(values[i])), 3)
                               : fmin(2, round(fmod(fabs(values[i]), 3) * 16384) / 16384);
        if (are_calls)
            calls[i / 4] |= (uint8_t)((missing ? 1 : codes[(int)x]) << 2 * (i % 4));
        else
            ((uint16_t *)stored)[i] = (uint16_t)(!missing ? x * 16384 : i % 3 ? 65535 : 32769);
        values[i] = missing ? NAN : x;
        if (!missing) present++, sum += x, least = fmin(least, x), most = fmax(most, x);
    }
    if (are_calls && m % 4) calls[m / 4] |= (uint8_t)(column % 4 * 0x55 << 2 * (m % 4));
    for (int i = 0; i < m; i++) values[i] = isnan(values[i]) ? sum / present : values[i];
    if (least >= most) pd_zero(m, values);
}

/* A mapped file may end with its last column, so a page that cannot be read follows these. */
static uint8_t *take_guarded(size_t bytes) {
    size_t page = (size_t)sysconf(_SC_PAGESIZE), room = (bytes / page + 1) * page;
    uint8_t *start =
        mmap(NULL, room + page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    assert_true(start != MAP_FAILED && mprotect(start + room, page, PROT_NONE) == 0);
    return start + room - bytes;
}

static PdArrays packed(Form form, double *values, int m, int64_t count) {
    int64_t bytes = (int64_t)pd_column_bytes(form.format.type, m);
    uint8_t *calls = take_guarded((size_t)(count * bytes));
    for (int64_t j = 0; j < count; j++) pack_column(form, values + j * m, m, j, calls + j * bytes);
    return pd_dense_arrays(form.format.type, calls, m);
}

PdArrays stored_as(Form form, double *values, int m, int64_t count) {
    pardal_type type = form.format.type;
    if (pd_traits(type)->counts_alleles) return packed(form, values, m, count);
    void *stored = pd_allocate(&arena, m * count, pd_type_size(type)),
         *rows = pd_allocate_integers(&arena, m * count),
         *starts = pd_allocate_integers(&arena, count + 1);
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
    if (pd_traits(form.format.type)->gaps == PD_GAPS_ARE_CODES)
        assert_int_equal(
            pd_matrix_fill_codes(&a, &arena, &(PdGapRows){.in_use_too = true}, &(PdGapCounts){0}),
            0);
    return a;
}
