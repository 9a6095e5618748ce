/* The solutions in a result, checked, with each rank's coefficients brought to it. */
#ifndef PD_SAVED_H
#define PD_SAVED_H

#include "problem/problem.h"

typedef struct {
    PdArena arena;
    int64_t count;
    /* Per solution; NaN where the result does not say. */
    double *lambda, *objective, *gap, *intercept;
    const double *dual; /* m per solution; NULL if the result has none for these rows */
    /* This rank's non-zeros. */
    int64_t *start, *column;
    double *value;
} PdSaved;

bool pd_has_path(const PdRecord *record);

/* Collective. The path's points, or else the result's own fit. Free it whatever this returns. */
pardal_code pd_saved_open(PdSaved *saved, PdProblem *problem, const PdRecord *record, bool path);
void pd_saved_free(PdSaved *saved);

#endif
