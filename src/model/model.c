#include "model/model.h"

#include <string.h>

#include "base/error.h"

pardal_code pd_find_loss(const char *name, const PdLoss **loss) {
    static const PdLoss *const losses[] = {&pd_squared_loss, &pd_logistic_loss, &pd_poisson_loss,
                                           NULL};
    for (int i = 0; losses[i]; i++) {
        *loss = losses[i];
        if (strcmp(name, losses[i]->name) == 0) return PARDAL_OK;
    }
    return pd_fail(PARDAL_ERROR_INPUT, "this release has no loss '%s'; use a newer one", name);
}

pardal_code pd_model_choose(const PdOptions *options, bool grouped, PdModel *model) {
    if (grouped && options->nonnegative)
        return pd_fail(PARDAL_ERROR_INPUT,
                       "--groups cannot be combined with --nonnegative; drop one of them");
    *model = (PdModel){.penalty = grouped                ? &pd_group_penalty
                                  : options->nonnegative ? &pd_nonnegative_penalty
                                                         : &pd_l1_penalty,
                       .intercept = options->intercept,
                       .standardize = options->standardize,
                       .l1_ratio = options->l1_ratio,
                       .by_auc = strcmp(options->metric, "auc") == 0};
    pardal_code code = pd_find_loss(options->loss, &model->loss);
    if (!code && model->by_auc && !model->loss->classifies)
        return pd_fail(
            PARDAL_ERROR_INPUT,
            "--metric auc ranks two classes; add --loss logistic, or use --metric error");
    return code;
}
