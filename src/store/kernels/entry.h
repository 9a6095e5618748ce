/* Reading arrays whose type is known only at run time. */
#ifndef PD_ENTRY_H
#define PD_ENTRY_H

#include <math.h>

#include "store/arrays.h"
#include "store/column.h"

/* Of the four types that C has. Any other gives NaN, which no certificate survives. */
static inline double pd_entry(pardal_type type, const void *values, int64_t k) {
    switch (type) {
    case PARDAL_FLOAT64: return ((const double *)values)[k];
    case PARDAL_FLOAT32: return ((const float *)values)[k];
    case PARDAL_INT8: return ((const int8_t *)values)[k];
    case PARDAL_UINT8: return ((const uint8_t *)values)[k];
    default: return NAN;
    }
}

static inline int64_t pd_index(pardal_index_type type, const void *indices, int64_t k) {
    return type == PARDAL_INDEX32 ? ((const int32_t *)indices)[k] : ((const int64_t *)indices)[k];
}

static inline size_t pd_index_size(pardal_index_type type) {
    return type == PARDAL_INDEX32 ? sizeof(int32_t) : sizeof(int64_t);
}

static inline double pd_value_of_code(int code, double fill) {
    const double values[PD_CODES] = {2, fill, 1, 0};
    return values[code];
}

static inline double pd_value_of_dosage(uint16_t code, double fill) {
    return code > PD_DOSAGE_TWO ? fill : code * (1.0 / PD_DOSAGE_ONE);
}

/* A column's k-th stored value, and the row that it is in. */
static inline double pd_stored_value(const PdColumn *column, int k) {
    pardal_type type = column->stored.type;
    return type <= PARDAL_UINT8
               ? pd_entry(type, column->stored.values, k)
               : pd_traits(type)->decode(column->stored.values, k, column->stored.fill);
}

static inline int pd_stored_row(const PdColumn *column, int k) {
    return column->stored.rows ? (int)pd_index(column->stored.row_type, column->stored.rows, k) : k;
}

/* Starts to fetch a sparse column, which may lie anywhere in A. */
static inline void pd_fetch_sparse(const PdColumn *column) {
    __builtin_prefetch(column->stored.values);
    __builtin_prefetch(column->stored.rows);
}

/* Calls an inline function with one of pd_entry's types as a constant, so that each gets a loop of
 * its own. */
#define PD_BY_TYPE(function, type, ...)                                                            \
    ((type) == PARDAL_FLOAT64   ? function(PARDAL_FLOAT64, __VA_ARGS__)                            \
     : (type) == PARDAL_FLOAT32 ? function(PARDAL_FLOAT32, __VA_ARGS__)                            \
     : (type) == PARDAL_INT8    ? function(PARDAL_INT8, __VA_ARGS__)                               \
                                : function(PARDAL_UINT8, __VA_ARGS__))

#endif
