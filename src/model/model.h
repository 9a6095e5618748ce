/* The objective that the options describe, but for lambda. */
#ifndef PD_MODEL_H
#define PD_MODEL_H

#include "base/options.h"
#include "model/loss.h"
#include "model/penalty.h"
#include "problem/covariates.h"

/* On the scale of A. */
typedef struct {
    double lower, upper;
} PdInterval;

/* Pressing on such a bound costs the dual something, but not everything. */
static inline bool pd_is_soft(double bound) {
    return bound != 0 && isfinite(bound);
}

/* All that code outside this folder may ask of a penalty. */
typedef struct {
    bool is_sparse;       /* it keeps most coefficients at 0, so a working set can leave them out */
    bool is_separable;    /* it joins no coefficients, by groups or over the outputs */
    bool has_inner_kinks; /* a group that is not 0 may still have entries at a kink */
    bool is_bounded;
    bool has_ridge;
    /* Breaking a dual constraint may have a finite cost, so every block that breaks one counts. */
    bool has_soft_constraints;
} PdPenaltyTraits;

/* What held-out rows are judged by. Their error is 1 less any of these scores. */
typedef enum { PD_BY_LOSS, PD_BY_AUC, PD_BY_ACCURACY, PD_BY_CONCORDANCE } PdMetric;
extern const char *const pd_metric_names[];

typedef struct {
    const PdLoss *loss;
    int outputs;   /* each column has a coefficient for each */
    bool by_efron; /* and not by Breslow's method, where events are tied */
    const PdPenalty *penalty;
    PdPenaltyTraits traits;
    /* A block of weight p has l1 = p `l1`, and l2 = p `l2`. */
    double l1, l2, group_l1_ratio;
    /* Its polar is measured against lambda p `threshold`, which is `l1` unless that is 0. */
    double threshold;
    PdInterval bounds;             /* of every column; */
    const double *lowers, *uppers; /* or of each local one, where not NULL */

    bool intercept, standardize;
    PdDesign covariates; /* borrowed */
    PdMetric metric;
} PdModel;

/* No constant changes a loss of times. Its model has an intercept all the same, which no result
 * shows: centred columns keep the risks in range, and make a diagonal a fair model of the Hessian.
 */
static inline bool pd_centres_columns(const PdOptions *options) {
    return options->intercept || options->loss_target == PD_TIMES;
}

/* Whether the loss has one output and a diagonal Hessian. */
static inline bool pd_is_diagonal(const PdModel *model) {
    return model->outputs == 1 && !model->loss->hessian;
}

/* The names of the losses, as "a|b". */
extern const char pd_loss_choices[];
pardal_code pd_find_loss(const char *name, const PdLoss **loss);
/* As far as the options tell: a problem may bring groups and bounds of its own. */
PdPenaltyTraits pd_penalty_traits(const PdOptions *options);
/* `problem` may be NULL, to check the options alone. */
pardal_code pd_model_choose(const PdOptions *options, const PdProblem *problem, PdModel *model);

static inline PdInterval pd_column_bounds(const PdModel *model, int64_t local) {
    return (PdInterval){model->lowers ? model->lowers[local] : model->bounds.lower,
                        model->uppers ? model->uppers[local] : model->bounds.upper};
}

#endif
