/* A float32 copy of the active columns, for CG. It halves the memory traffic and doubles the
 * arithmetic of a product whose result is only a search direction. All local. */
#ifndef PD_SINGLE_COPY_H
#define PD_SINGLE_COPY_H

#include "newton/newton.h"

typedef struct {
    PdArena arena;
    int rows; /* padded */
    int64_t room, used, count;
    int64_t candidates_version, rows_version;
    float *pool, *vector, *sums, *weight;
    const float **active;
    int64_t *slot;   /* per candidate: its place in the pool, plus 1; 0 without one */
    int64_t *source; /* per new place: its active column */
    int64_t slot_count;
} PdSingleCopy;

/* Copies R times each active column that it lacks. False if there is no room, which is no error. */
bool pd_single_copy_update(PdSingleCopy *copy, const PdNewtonSystem *system);
/* y = R A+ W A+' R p, over this rank's columns. */
void pd_single_copy_normal(const PdSingleCopy *copy, PdEngine *engine, const double *p, double *y);

#endif
