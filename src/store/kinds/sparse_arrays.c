#include "store/kinds/sparse_arrays.h"

#include <stdlib.h>

#include "base/error.h"
#include "base/vector.h"
#include "store/kernels/entry.h"

static int64_t start_of(const PdMatrix *a, int64_t j) {
    return pd_index(a->arrays.start_type, a->arrays.starts, j);
}

static pardal_code check(const PdMatrix *a, bool *ascending) {
    *ascending = true;
    for (int64_t j = 0; j < a->local; j++) {
        long long column = pd_global_index(a, j);
        if (start_of(a, j) < 0 || start_of(a, j + 1) < start_of(a, j))
            return pd_fail(PARDAL_ERROR_INPUT,
                           "the start of sparse column %lld is negative or after its end; give "
                           "starts that do not fall",
                           column);
    }
    if (start_of(a, a->local) > start_of(a, 0) && !(a->arrays.values && a->arrays.rows))
        return pd_fail(PARDAL_ERROR_INPUT, "the sparse values or rows are NULL; pass both");
    for (int64_t j = 0; j < a->local && a->arrays.rows; j++)
        for (int64_t k = start_of(a, j), last = -1; k < start_of(a, j + 1); k++) {
            int64_t row = pd_index(a->arrays.row_type, a->arrays.rows, k);
            if (row < 0 || row >= a->m)
                return pd_fail(PARDAL_ERROR_INPUT,
                               "sparse column %lld has an entry in row %lld, but the rows run from "
                               "0 to %d; check the indices and the shape",
                               (long long)pd_global_index(a, j), (long long)row, a->m - 1);
            *ascending &= row > last;
            last = row;
        }
    return PARDAL_OK;
}

typedef struct {
    int64_t row, place;
} Entry;

static int by_row_and_place(const void *left, const void *right) {
    const Entry *a = left, *b = right;
    int64_t difference = a->row != b->row ? a->row - b->row : a->place - b->place;
    return (difference > 0) - (difference < 0);
}

/* Sums of bytes may not fit a byte, so those become float32. */
static pardal_code sort(PdMatrix *a, PdArena *arena) {
    const PdArrays given = a->arrays;
    const PdKindTraits *traits = pd_traits(given.format.type);
    pardal_type type = traits->entry_bits > CHAR_BIT ? given.format.type : PARDAL_FLOAT32,
                number_type = traits->is_complex ? traits->number_type : given.format.type;
    int parts = traits->is_complex ? 2 : 1;
    int64_t stored = start_of(a, a->local) - start_of(a, 0), longest = 0, kept = 0;
    for (int64_t j = 0; j < a->local; j++)
        longest = pd_max(longest, start_of(a, j + 1) - start_of(a, j));
    void *values = pd_allocate(arena, stored, pd_type_size(type));
    int32_t *rows = pd_allocate(arena, stored, sizeof *rows);
    int64_t *starts = pd_allocate_integers(arena, a->local + 1);
    Entry *entries = pd_allocate(arena, longest, sizeof *entries);
    if (arena->code) return arena->code;
    for (int64_t j = 0; j < a->local && given.values && given.rows; starts[++j] = kept) {
        int64_t first = start_of(a, j), count = start_of(a, j + 1) - first;
        for (int64_t k = 0; k < count; k++)
            entries[k] = (Entry){pd_index(given.row_type, given.rows, first + k), first + k};
        qsort(entries, (size_t)count, sizeof *entries, by_row_and_place);
        for (int64_t k = 0; k < count; k++) {
            if (k == 0 || entries[k].row != entries[k - 1].row)
                rows[kept++] = (int32_t)entries[k].row;
            for (int part = 0; part < parts; part++) {
                double value = pd_entry(number_type, given.values, parts * entries[k].place + part);
                if (number_type == PARDAL_FLOAT64)
                    ((double *)values)[parts * (kept - 1) + part] += value;
                else
                    ((float *)values)[parts * (kept - 1) + part] += (float)value;
            }
        }
    }
    pd_free(arena, entries);
    a->arrays = (PdArrays){{type, true}, values, 0, rows, starts, PARDAL_INDEX32, PARDAL_INDEX64};
    return PARDAL_OK;
}

pardal_code pd_adopt_sparse_arrays(PdMatrix *a, PdArena *arena) {
    if (a->local == 0) return PARDAL_OK;
    bool ascending = true;
    pardal_code code = check(a, &ascending);
    /* The copy also gives a matrix with no entries arrays to point to. */
    return code || (ascending && a->arrays.values && a->arrays.rows) ? code : sort(a, arena);
}
