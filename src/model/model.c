#include "model/model.h"

#include <string.h>

#include "base/error.h"
#include "model/combinations.h"

/* A ridge path starts where the elastic net with this share of l1 would, as in glmnet. */
static const double threshold_of_ridge = 0.001;

/* The table of losses: each one's name, and the loss. */
#define LOSSES(FIRST, NEXT)                                                                        \
    FIRST("squared", pd_squared_loss)                                                              \
    NEXT("logistic", pd_logistic_loss)                                                             \
    NEXT("poisson", pd_poisson_loss)                                                               \
    NEXT("multinomial", pd_multinomial_loss) NEXT("cox", pd_cox_loss)
#define NAME(name, loss) name
#define OR_NAME(name, loss) "|" name
#define ENTRY(name, loss) {name, &(loss)},

const char pd_loss_choices[] = LOSSES(NAME, OR_NAME);

const char *const pd_metric_names[] = {[PD_BY_LOSS] = "error",
                                       [PD_BY_AUC] = "auc",
                                       [PD_BY_ACCURACY] = "accuracy",
                                       [PD_BY_CONCORDANCE] = "concordance"};

pardal_code pd_find_loss(const char *name, const PdLoss **loss) {
    static const struct {
        const char *name;
        const PdLoss *loss;
    } losses[] = {LOSSES(ENTRY, ENTRY)};
    for (size_t k = 0; k < sizeof losses / sizeof *losses; k++) {
        *loss = losses[k].loss;
        if (strcmp(name, losses[k].name) == 0) return PARDAL_OK;
    }
    return pd_fail(PARDAL_ERROR_INPUT, "this release has no loss '%s'; use a newer one", name);
}

static pardal_code choose_penalty(const PdOptions *options, const PdProblem *problem,
                                  PdModel *model) {
    if (problem &&
        ((options->lower.data && !problem->lower) || (options->upper.data && !problem->upper)))
        return pd_fail(PARDAL_ERROR_INPUT,
                       "the problem was not read with the DATA of --lower or --upper; read it with "
                       "these options, or call pardal_problem_set_bounds");
    bool grouped = options->groups || (problem && problem->groups.start);
    if (problem && !grouped && options->group_l1_ratio > 0)
        return pd_fail(PARDAL_ERROR_INPUT,
                       "--group-l1-ratio shares the penalty between groups and their entries; add "
                       "--groups, or drop it");
    grouped |= options->multi_task;
    model->l1 = options->l1_ratio, model->l2 = 1 - options->l1_ratio;
    model->threshold = model->l1 > 0 ? model->l1 : threshold_of_ridge;
    model->group_l1_ratio = options->group_l1_ratio;
    model->bounds =
        (PdInterval){options->nonnegative ? 0 : options->lower.value, options->upper.value};
    model->lowers = problem && !options->nonnegative ? problem->lower : NULL;
    model->uppers = problem ? problem->upper : NULL;
    bool by_column = model->lowers || model->uppers,
         is_bounded = by_column || isfinite(model->bounds.lower) || isfinite(model->bounds.upper);
    model->traits = (PdPenaltyTraits){
        .is_sparse = model->l1 > 0,
        .is_separable = !grouped,
        .is_bounded = is_bounded,
        .has_ridge = model->l2 > 0,
        .has_inner_kinks = grouped && (is_bounded || model->group_l1_ratio > 0),
        .has_soft_constraints = model->l2 > 0 || by_column || pd_is_soft(model->bounds.lower) ||
                                pd_is_soft(model->bounds.upper)};
    model->penalty = model->traits.is_bounded    ? &pd_bounded_penalty
                     : model->l1 == 0            ? &pd_ridge_penalty
                     : model->group_l1_ratio > 0 ? &pd_sparse_group_penalty
                     : grouped                   ? &pd_group_penalty
                                                 : &pd_l1_penalty;
    return PARDAL_OK;
}

PdPenaltyTraits pd_penalty_traits(const PdOptions *options) {
    PdModel model = {0};
    choose_penalty(options, NULL, &model); /* only a problem can be refused */
    return model.traits;
}

pardal_code pd_model_choose(const PdOptions *options, const PdProblem *problem, PdModel *model) {
    *model = (PdModel){.intercept = pd_centres_columns(options),
                       .standardize = options->standardize,
                       .outputs = problem ? pd_outputs(problem) : 1,
                       .by_efron = strcmp(options->ties, "efron") == 0};
    while (strcmp(options->metric, pd_metric_names[model->metric]) != 0) model->metric++;
    pardal_code code = pd_find_loss(options->loss, &model->loss);
    if (!code) code = pd_check_combination(options, problem, model->loss);
    return code ? code : choose_penalty(options, problem, model);
}
