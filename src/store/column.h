/* A handle on one column. It stands for scale (a - shift), so centring and scaling change no entry.
 * Outside the store a handle is copied whole, and only its shift and scale are read or set. */
#ifndef PD_COLUMN_H
#define PD_COLUMN_H

#include <stdint.h>

typedef struct {
    double shift, scale;
    struct {
        const struct PdMatrixKind *kind;
        const void *values, *rows; /* `rows` is NULL where every entry is stored */
        int count;                 /* of the values */
        uint8_t type, row_type;    /* a pardal_type and a pardal_index_type */
        double fill; /* what a gap stands for, if it is a code; see also kinds/complex.h */
    } stored;
} PdColumn;

#endif
