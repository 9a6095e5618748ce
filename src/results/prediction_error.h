/* How far predictions are from a problem's target. Local unless marked. */
#ifndef PD_PREDICTION_ERROR_H
#define PD_PREDICTION_ERROR_H

#include "model/loss.h"
#include "problem/problem.h"

typedef struct {
    const double *z; /* m for each output of each solution; NaN for a sample that has none */
    int64_t count;
    bool is_table; /* figures are arrays, even of one */
} PdPredictions;

void pd_put_figures(PdRecord *report, const char *name, const double *values, int64_t count,
                    bool is_table);

/* Room for them in a report: for each solution and then each sample, a value for each output. */
double *pd_put_predictions(PdRecord *report, const char *name, int m, PdPredictions predictions);

/* What stands around a figure's own name, such as "r2". */
typedef struct {
    const char *prefix, *suffix;
} PdFigureNames;

/* Refuses a label that the fit did not have. */
pardal_code pd_put_errors(const PdProblem *problem, const PdLoss *loss, const PdRecord *fit,
                          PdPredictions predictions, PdFigureNames names, PdRecord *report);
/* Collective. The same under "test/", beside those of the covariates alone if the fit has them. */
pardal_code pd_put_test_figures(PdProblem *problem, const PdLoss *loss, const PdRecord *fit,
                                PdPredictions predictions, PdRecord *report);

#endif
