#include "store/matrix.h"

#include "base/error.h"

const char *pd_format_name(PdFormat format) {
    static const char *const names[] = {"float64", "float32", "int8", "uint8"};
    return format.sparse ? "sparse" : names[format.type];
}

double pd_format_bytes(PdFormat format, int m, double columns, double stored) {
    double size = (double)pd_type_size(format.type);
    return format.sparse ? stored * (size + 4) + 8 * columns : columns * m * size;
}

pardal_code pd_matrix_adopt(PdMatrix *a, PdArena *arena, PdArrays arrays) {
    (void)arena;
    if (arrays.format.sparse || arrays.format.type > PARDAL_FLOAT32)
        return pd_fail(PARDAL_ERROR_INPUT, "the store has no kind %s",
                       pd_format_name(arrays.format));
    a->type = arrays.format.type;
    a->values = arrays.values;
    a->stride = arrays.stride;
    return PARDAL_OK;
}

bool pd_matrix_borrows(const PdMatrix *a, PdArrays arrays) {
    return a->values == arrays.values;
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
