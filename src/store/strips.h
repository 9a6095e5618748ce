/* Arithmetic on small matrices of float64 that lie row after row, each row a whole number of strips
 * wide. All local, and on one thread. */
#ifndef PD_STRIPS_H
#define PD_STRIPS_H

#include "store/engine.h"

enum { PD_STRIP = 8 };

static inline int64_t pd_whole_strips(int64_t columns) {
    return (columns + PD_STRIP - 1) / PD_STRIP * PD_STRIP;
}

/* An odd number of strips keeps the rows out of each other's cache sets. */
static inline int64_t pd_odd_strips(int64_t columns) {
    return pd_whole_strips(columns) | PD_STRIP;
}

void pd_small_product(const PdEngine *engine, const PdSmallProduct *product);

/* Applies one rotation to each of `count` rows. */
void pd_rotate_rows(const PdEngine *engine, const PdRotation *rotations, int count, double *rows,
                    int64_t stride, int64_t width, double *carried);

#endif
