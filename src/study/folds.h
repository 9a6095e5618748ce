/* The folds of a cross-validation, and their held-out errors. The same on every rank. */
#ifndef PD_FOLDS_H
#define PD_FOLDS_H

#include "base/record.h"
#include "base/stop.h"
#include "model/fit.h"

typedef struct {
    int64_t count;
    const int64_t *ids; /* per row; -1 for a row of weight 0 in folds that we drew */
    int64_t *labels;    /* per fold, ascending */
    double *weight;     /* per fold */
    /* count x lambdas: the mean held-out error and the fit's gap; NaN until it has finished. */
    double *error, *gap;
    int64_t lambdas;
    PdStatus status;
    bool is_complete;         /* all have finished, and have made their predictions */
    const double *prediction; /* per row, at the chosen lambda; may be NULL */
} PdFolds;

/* Local. The user's folds, or else seeded ones, which keep the classes of `fit` in proportion and
 * the problem's groups of samples whole. */
pardal_code pd_folds_make(PdFolds *folds, PdArena *arena, const PdFit *fit,
                          const PdProblem *problem, const PdOptions *options);
/* Local. */
pardal_code pd_folds_expect(PdFolds *folds, PdArena *arena, int64_t lambdas);

/* All local. These concern the first `count` lambdas, or lambda k. */
bool pd_folds_have_finished(const PdFolds *folds, int64_t count);
/* Folds count by their weight, as in glmnet. */
double pd_folds_mean(const PdFolds *folds, int64_t k);
/* The first lambda whose mean is within one standard error of that of k. */
int64_t pd_folds_within_one_error(const PdFolds *folds, int64_t k);
/* Writes the CV curve. */
void pd_folds_report(const PdFolds *folds, const PdFit *fit, const double *lambdas, int64_t count,
                     int64_t chosen, PdRecord *record);

#endif
