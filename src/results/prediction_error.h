/* How far predictions are from a problem's target. All local. */
#ifndef PD_PREDICTION_ERROR_H
#define PD_PREDICTION_ERROR_H

#include "model/loss.h"
#include "problem/problem.h"

typedef struct {
    const double *z; /* m for each solution; NaN for a sample that has none */
    int64_t count;
    bool is_table; /* figures are arrays, even of one */
} PdPredictions;

void pd_put_figures(PdRecord *report, const char *name, const double *values, int64_t count,
                    bool is_table);

/* Refuses a label that the fit did not have. */
pardal_code pd_put_errors(const PdProblem *problem, const PdLoss *loss, const PdRecord *fit,
                          PdPredictions predictions, PdRecord *report);

#endif
