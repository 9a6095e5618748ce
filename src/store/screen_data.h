/* What a kind keeps and gets for its bounds; screen.h stands above the kinds. */
#ifndef PD_SCREEN_DATA_H
#define PD_SCREEN_DATA_H

#include "base/arena.h"
#include "store/engine.h"
#include "store/matrix_data.h"

enum { PD_NO_ROW = -1 };

typedef struct {
    PdArena arena;
    const PdMatrix *a;
    PdEngine *engine;
    const int64_t *order;
    /* Where all vectors sum to 0, a row whose entries may serve as shifts; else PD_NO_ROW. */
    int anchor_row;
    int64_t lead;  /* columns that fill the nearest cache */
    int64_t count; /* the places from 0 that have bounds */
    int64_t total; /* the same over all ranks */

    /* The kind's own, per place. */
    int8_t *bytes;
    int64_t place_bytes; /* of those; pd_padded_rows, unless the kind sets it as it allocates */
    double *width, *middle;
    float *shift;
} PdScreen;

/* A vector x as step q + e, with q in 16 bits. */
typedef struct {
    double step;
    double sum, length;    /* of x, and of |x| */
    double lost_sum, lost; /* of e, and of |e| */
    double norm;           /* of step q */
    double largest_lost;   /* of |e| */
    double sum_error;      /* at most, in any of those sums */
} PdRoundedVector;

typedef struct {
    int count;
    int16_t *values;
    int64_t pitch; /* of those for each vector; pd_padded_rows, until the kind arranges them */
    PdRoundedVector *each;
} PdRoundedVectors;

/* A kind gets at most this many columns to bound in one call. */
enum { PD_BOUND_COLUMNS = 256 };

#endif
