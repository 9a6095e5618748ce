/* The solutions in a result, checked, with each rank's coefficients brought to it. */
#ifndef PD_SAVED_H
#define PD_SAVED_H

#include "problem/problem.h"

typedef struct {
    PdArena arena;
    int64_t count;
    int outputs;
    /* Per solution, and the intercept per output too; NaN where the result does not say. */
    double *lambda, *objective, *gap, *intercept;
    double *error;       /* on the validation rows */
    PdSpreadTable duals; /* its values are NULL if the result has none for these rows */
    int64_t covariate_count;
    const double *covariates; /* so many per solution, each with a value for each output */
    /* This rank's non-zeros. */
    int64_t *start, *column;
    int *output; /* NULL if there is only one */
    double *value;
    double *shift; /* what centres each one's column; NULL until a resumed job finds them */
} PdSaved;

bool pd_has_path(const PdRecord *record);

/* Collective. The path's dual points, or else the result's own as one row; no rows without them. */
pardal_code pd_find_duals(PdComm *comm, const PdRecord *record, bool path, PdSpreadTable *duals);

/* Collective. The path's points, or else the result's own fit. Free it whatever this returns. */
pardal_code pd_saved_open(PdSaved *saved, PdProblem *problem, const PdRecord *record, bool path);
void pd_saved_free(PdSaved *saved);

/* Collective. One for each output of each local column, from point `index` of the path, or from the
 * result's own fit for -1. */
pardal_code pd_saved_coefficients(PdProblem *problem, const PdRecord *record, int64_t index,
                                  double *w);

#endif
