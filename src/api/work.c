/* The entry points that work on a problem. */
#include <stdio.h>
#include <string.h>

#include "api/alike.h"
#include "api/complex.h"
#include "api/options.h"
#include "api/problem.h"
#include "base/error.h"
#include "base/spelling.h"
#include "base/traps.h"
#include "base/vector.h"
#include "io/names.h"
#include "problem/impute.h"
#include "problem/joint_view.h"
#include "problem/samples.h"
#include "problem/targets.h"
#include "results/lists.h"
#include "results/outputs.h"
#include "results/saved.h"
#include "results/target_results.h"
#include "solvers/choice.h"
#include "study/batch.h"
#include "study/noise_level.h"
#include "study/operator_model.h"
#include "study/targets.h"

static const char *first_model_option(const PdProblem *problem, const PdOptions *options,
                                      const PdModel *model, const char *loss) {
    const struct {
        bool used;
        const char *name;
    } parts[] = {
        {!model->loss->is_quadratic, loss},
        {options->multi_task, "--multi-task"},
        {options->intercept, "--intercept"},
        {options->standardize, "--standardize"},
        {options->nonnegative, "--nonnegative"},
        {model->traits.is_bounded || options->lower.data || options->upper.data,
         "--lower or --upper"},
        {model->traits.has_ridge, "--l1-ratio"},
        {options->sample_weights || (problem && problem->samples.given[PD_WEIGHT]),
         "--sample-weights"},
        {problem && problem->sample_weights, "samples that --drop-missing leaves out"},
        {options->penalty_weights || (problem && problem->penalty_weights), "--penalty-weights"},
        {options->groups || (problem && problem->groups.start), "--groups"},
        {options->covariates || (problem && problem->samples.given[PD_COVARIATE]), "--covariates"},
        {options->offset || (problem && pd_offset(problem)), "--offset"},
        {options->validation || (problem && pd_validation(problem)), "--validation"},
        {options->relax, "--relax"},
        {strcmp(options->newton, "auto") != 0, "--newton"}};
    for (size_t k = 0; k < sizeof parts / sizeof *parts; k++)
        if (parts[k].used) return parts[k].name;
    return NULL;
}

static pardal_code choose_method(const PdProblem *problem, const PdOptions *options, bool folds,
                                 const PdMethod **method) {
    PdSettings settings;
    pardal_code code = pd_model_choose(options, problem, &settings.model);
    if (!code) code = pd_choose_settings(options, problem, &settings);
    if (code) return code;
    *method = settings.method;
    char loss[64];
    snprintf(loss, sizeof loss, "--loss %s", options->loss);
    const char *extra = folds ? "cv" : first_model_option(problem, options, &settings.model, loss);
    if ((*method)->plain_lasso_only && extra)
        return pd_fail(PARDAL_ERROR_INPUT,
                       "--method %s solves the plain lasso only, and cannot be combined with %s; "
                       "use --method dal",
                       options->method, extra);
    if (options->eta > 0 && strcmp(options->method, "dal-paper") != 0)
        return pd_fail(PARDAL_ERROR_INPUT,
                       "--eta belongs to --method dal-paper, and %s chooses its own steps; drop "
                       "--eta or change the method",
                       options->method);
    return PARDAL_OK;
}

pardal_code pardal_options_check(const pardal_options *given, const char *command) {
    PD_HOLD_TRAPS;
    PdOptions options = pd_options_or_defaults(given);
    const PdMethod *method = NULL;
    bool is_cv = command && strcmp(command, "cv") == 0;
    if (options.lambda >= 0 && options.lambda_ratio > 0)
        return pd_fail(PARDAL_ERROR_INPUT,
                       "--lambda and --lambda-ratio were both given; choose one");
    if (is_cv && options.folds < 2)
        return pd_fail(PARDAL_ERROR_INPUT,
                       "one fold leaves no rows to train on; --folds must be at least 2");
    if (options.fold_ids && options.fold_groups)
        return pd_fail(PARDAL_ERROR_INPUT,
                       "--fold-ids gives the folds, and --fold-groups has them drawn; choose one");
    if (options.relax && options.lambda >= 0 && command && strcmp(command, "predict") == 0)
        return pd_fail(PARDAL_ERROR_INPUT,
                       "only the result's own fit is relaxed; drop --lambda, or --relax");
    bool applies_a_fit = command && pd_is_among(command, "predict|verify");
    /* The model is then the fit's. */
    if (applies_a_fit) options.event = options.start = options.strata = NULL;
    const PdLoss *loss = NULL;
    pd_find_loss(options.loss, &loss);
    if (options.positive_class && !applies_a_fit && !loss->classifies)
        return pd_fail(PARDAL_ERROR_INPUT,
                       "--positive-class makes two classes of the target; add --loss logistic");
    bool is_path = is_cv || (command && strcmp(command, "path") == 0);
    pardal_code code = pd_check_noise_level(&options, is_path ? PD_PATH : PD_SOLVE);
    if (!code) code = pd_check_target_options(&options);
    return code ? code : choose_method(NULL, &options, is_cv, &method);
}

static void count_as_solving(PdProblem *problem, double seconds, PdRecord *result) {
    pd_max_over_ranks(&problem->comm, &seconds, 1);
    *(double *)pd_get_values(result, "seconds/solve", PD_REAL, NULL) += seconds;
}

static pardal_code fit_alone(PdProblem *problem, const PdOptions *options, PdJobOrder order,
                             PdRecord **result) {
    double started = pd_clock();
    pardal_code code = pd_settle_samples(problem, options, NULL);
    if (!code && problem->a.products) code = pd_begin_with_operator(problem, options);
    if (!code) code = choose_method(problem, options, order.kind == PD_CV, &order.method);
    if (code) return code;
    PdImputation imputation;
    code = pd_impute_begin(&imputation, problem, options, NULL);
    if (!code && order.kind != PD_SOLVE) code = pd_pack_if_counts(&imputation, problem, options);
    double preparing = pd_clock() - started;
    if (!code) code = pd_run_job(problem, options, order, result);
    double solved = pd_clock();
    pd_impute_end(&imputation, problem);
    if (!code) count_as_solving(problem, preparing + pd_clock() - solved, *result);
    return code;
}

static pardal_code fit_by_name(PdProblem *problem, const PdOptions *options, PdJobOrder order,
                               PdRecord **result) {
    PdProblem view;
    pardal_code code = pd_view_named(&view, problem, options->target_name);
    view.keeps_gaps = problem->targets.count > 1;
    if (!code) code = fit_alone(&view, options, order, result);
    pd_view_close(&view, problem);
    return code;
}

static pardal_code fit_jointly(PdProblem *problem, const PdOptions *options, PdJobOrder order,
                               PdRecord **result) {
    PdProblem view;
    pardal_code code = pd_view_joint(&view, problem, NULL);
    if (!code) code = fit_alone(&view, options, order, result);
    pd_view_close(&view, problem);
    return code;
}

static pardal_code fit_all(PdProblem *problem, const PdOptions *options, PdJobOrder order,
                           PdRecord **result) {
    PdOptions silent = *options;
    silent.monitor = NULL; /* each target settles its own, and warns */
    pardal_code code = pd_settle_samples(problem, &silent, NULL);
    if (!code && problem->a.products) code = pd_begin_with_operator(problem, options);
    if (!code) code = choose_method(problem, options, order.kind == PD_CV, &order.method);
    if (!code && order.method->plain_lasso_only &&
        pd_sample_rules(problem, options, NULL).drop_missing)
        code = pd_fail(PARDAL_ERROR_INPUT,
                       "--method %s solves the plain lasso only, and cannot leave out samples for "
                       "each of --targets; use --method dal",
                       options->method);
    return code ? code : pd_run_targets(problem, options, order, result);
}

/* A fit of one target can start from one of many, but must not replace them all. */
static pardal_code choose_start(PdOptions *options) {
    if (options->resume && options->resume->target_count)
        return pd_fail(PARDAL_ERROR_INPUT,
                       "cannot resume: the earlier result is of many targets; it is left as it is. "
                       "Give its --targets, or choose another output file");
    if (!options->warm_start || !options->warm_start->target_count) return PARDAL_OK;
    const char *name = NULL;
    return pd_choose_fit_for(options->warm_start, options->target_name, false, &options->warm_start,
                             &name);
}

static pardal_code fit(pardal_problem *problem, const pardal_options *given, PdJobKind kind,
                       pardal_result **result) {
    PD_HOLD_TRAPS;
    *result = NULL;
    if (!problem) return pd_missing_handle();
    PdOptions options = pd_options_or_defaults(given);
    static const char *const calls[] = {
        [PD_SOLVE] = "pardal_solve", [PD_PATH] = "pardal_path", [PD_CV] = "pardal_cv"};
    pardal_code code = pd_agree_on_options(&problem->comm, calls[kind], &options);
    if (code) return code;
    if (options.memory > 0) problem->node.memory_limit = options.memory;
    PdJobOrder order = {.kind = kind,
                        .annotate = pd_annotate,
                        .has_names = problem->source && problem->source->names};
    code = pardal_options_check(given, pd_command_name(kind));
    if (code) return code;
    if (pd_involves_complex(problem, &options))
        return pd_fit_complex(fit_alone, problem, &options, order, result);
    bool is_joint = pd_fits_jointly(problem, &options);
    if (problem->targets.count && !options.target_name && !is_joint)
        return fit_all(problem, &options, order, result);
    code = pd_agree(&problem->comm, choose_start(&options));
    if (!code && is_joint) return fit_jointly(problem, &options, order, result);
    return code ? code
                : (problem->targets.count ? fit_by_name : fit_alone)(problem, &options, order,
                                                                     result);
}

pardal_code pardal_solve(pardal_problem *problem, const pardal_options *options,
                         pardal_result **result) {
    return fit(problem, options, PD_SOLVE, result);
}

pardal_code pardal_path(pardal_problem *problem, const pardal_options *options,
                        pardal_result **result) {
    return fit(problem, options, PD_PATH, result);
}

pardal_code pardal_cv(pardal_problem *problem, const pardal_options *options,
                      pardal_result **result) {
    return fit(problem, options, PD_CV, result);
}

/* The callers of these released functions have room for one output. */
static pardal_code check_one_output(const PdRecord *result, const char *other) {
    return pd_outputs_of(result) == 1
               ? PARDAL_OK
               : pd_fail(PARDAL_ERROR_INPUT, "the result has %d outputs; call %s",
                         pd_outputs_of(result), other);
}

pardal_code pardal_result_dual(const pardal_result *result, pardal_problem *problem, int64_t index,
                               double *dual) {
    if (pd_is_of_times(result))
        return pd_fail(
            PARDAL_ERROR_INPUT,
            "a Cox fit has a witness in place of a dual point; call pardal_result_certificate");
    pardal_code code = check_one_output(result, "pardal_result_certificate");
    return code ? code : pardal_result_certificate(result, problem, index, dual);
}

pardal_code pardal_result_coefficients(const pardal_result *result, pardal_problem *problem,
                                       int64_t index, double *w) {
    pardal_code code = check_one_output(result, "pardal_result_coefficient_rows");
    return code ? code : pardal_result_coefficient_rows(result, problem, index, w);
}

pardal_code pardal_result_certificate(const pardal_result *result, pardal_problem *problem,
                                      int64_t index, double *dual) {
    PD_HOLD_TRAPS;
    if (!problem || !result) return pd_missing_handle();
    PdSpreadTable duals;
    pardal_code code = pd_find_duals(&problem->comm, result, index >= 0, &duals);
    if (code) return code;
    int64_t width = (int64_t)pd_numbers_per_entry(result) * pd_outputs_of(result) * problem->a.m;
    if (index < -1 || pd_max(index, 0) >= duals.rows || duals.width != width)
        return pd_fail(
            PARDAL_ERROR_INPUT,
            "the result has no dual point %lld for this problem; give -1, or one of its lambdas",
            (long long)index);
    pd_spread_get(&duals, &problem->comm, pd_max(index, 0), 1, dual);
    return PARDAL_OK;
}

pardal_code pardal_result_coefficient_rows(const pardal_result *result, pardal_problem *problem,
                                           int64_t index, double *w) {
    PD_HOLD_TRAPS;
    if (!problem || !result) return pd_missing_handle();
    int64_t points = 0;
    pd_get_values(result, "path/lambda", PD_REAL, &points);
    if (index < -1 || index >= points)
        return pd_fail(PARDAL_ERROR_INPUT,
                       "the result has no point %lld; give -1, or one of its %lld lambdas",
                       (long long)index, (long long)points);
    return pd_saved_coefficients(problem, result, index, w);
}
