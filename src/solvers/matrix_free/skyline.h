/* The Cholesky factor of a matrix whose rows each start at some column. It fills in nothing before
 * those starts, so a banded matrix stays cheap even with a few long rows. All local. */
#ifndef PD_SKYLINE_H
#define PD_SKYLINE_H

#include <stdbool.h>

#include "base/arena.h"

typedef struct {
    PdArena arena;
    int order;
    int *first;      /* the caller sets each row's */
    int64_t *origin; /* entry (i, j) of the lower triangle is at origin[i] + j */
    double *values;
    int64_t room;
    bool is_full;
} PdSkyline;

/* A failure of either is left in its arena. The second lays out a matrix of zeros. */
PdSkyline pd_skyline_allocate(int most_rows);
void pd_skyline_lay_out(PdSkyline *self);
/* False if it is not positive definite. */
bool pd_skyline_factor(PdSkyline *self);
void pd_skyline_solve(const PdSkyline *self, double *x);

static inline double *pd_skyline_at(const PdSkyline *self, int i, int j) {
    return self->values + (i > j ? self->origin[i] + j : self->origin[j] + i);
}

#endif
