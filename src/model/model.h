/* The objective that the options describe, but for lambda. */
#ifndef PD_MODEL_H
#define PD_MODEL_H

#include "base/options.h"
#include "model/loss.h"
#include "model/penalty.h"
#include "problem/covariates.h"

typedef struct {
    const PdLoss *loss;
    const PdPenalty *penalty;
    bool intercept, standardize;
    double l1_ratio;
    PdDesign covariates; /* borrowed */
    bool by_auc;         /* held-out rows are judged by it, and not by the loss */
} PdModel;

pardal_code pd_find_loss(const char *name, const PdLoss **loss);
pardal_code pd_model_choose(const PdOptions *options, bool grouped, PdModel *model);

#endif
