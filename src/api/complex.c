#include "api/complex.h"

#include <string.h>

#include "base/error.h"
#include "base/memory_limit.h"
#include "base/monitor.h"
#include "base/vector.h"
#include "model/complex_model.h"
#include "problem/complex.h"
#include "problem/samples.h"
#include "results/complex.h"
#include "results/lists.h"

bool pd_involves_complex(const PdProblem *problem, const PdOptions *options) {
    return pd_is_complex(problem) || pd_is_complex_result(options->warm_start) ||
           pd_is_complex_result(options->resume);
}

static pardal_code refuse_other_kind(const PdRecord *fit) {
    bool is_complex = pd_is_complex_result(fit);
    return pd_fail(PARDAL_ERROR_INPUT,
                   "the result is %s, but the problem is %s; give a result for this problem",
                   is_complex ? "complex" : "real", is_complex ? "real" : "complex");
}

/* What would be refused of the real form too, but in that one's terms. */
static pardal_code check_fit(const PdProblem *problem, const PdRecord *fit, bool is_of_these_data) {
    double m = pd_get_number(fit, "m"), n = pd_get_number(fit, "n");
    if (fit->target_count ||
        (is_of_these_data && pd_get(fit, "command") && !pd_is_complex_result(fit)) ||
        !pd_is_complex(problem))
        return refuse_other_kind(fit);
    if (!isnan(n) && n != (double)pd_full_width(&problem->a))
        return pd_fail(PARDAL_ERROR_INPUT,
                       "the result has %.0f coefficients but A has %lld columns; give a result for "
                       "this problem",
                       n, (long long)pd_full_width(&problem->a));
    if (!is_of_these_data) return PARDAL_OK;
    if (!isnan(m) && m != problem->a.m)
        return pd_fail(PARDAL_ERROR_INPUT,
                       "the result was fitted on %.0f rows but A has %d; give the problem that it "
                       "came from",
                       m, problem->a.m);
    const char *lacking =
        pd_get_number(fit, "has_groups") > 0 && !problem->groups.start ? "--groups"
        : pd_get_number(fit, "has_penalty_weights") > 0 && !problem->penalty_weights
            ? "--penalty-weights"
            : NULL;
    return lacking ? pd_fail(PARDAL_ERROR_INPUT,
                             "the result was fitted with %s; give the same here", lacking)
                   : PARDAL_OK;
}

/* Stands between a fit of the real form and its caller. */
typedef struct {
    PdProblem *problem;
    const PdOptions *given;
    PdJobOrder order;
    pardal_code code; /* of a snapshot that could not be passed on */
} Translator;

static pardal_code translate(const Translator *translator, PdRecord *result) {
    pardal_code code = pd_report_from_real_form(translator->problem, result);
    return code ? code : translator->order.annotate(translator->problem, translator->given, result);
}

static pardal_code leave_for_translator(PdProblem *form, const PdOptions *options,
                                        PdRecord *result) {
    (void)form, (void)options, (void)result;
    return PARDAL_OK;
}

static int pass_on(const pardal_event *event, void *context) {
    Translator *translator = context;
    pardal_event own = *event;
    own.nonzeros = (own.nonzeros + 1) / 2, own.working_set = (own.working_set + 1) / 2;
    if (own.kind == PARDAL_EVENT_CHECKPOINT && !translator->code)
        translator->code = translate(translator, (PdRecord *)own.snapshot);
    return translator->code || pd_notify(translator->given, &own);
}

static pardal_code take_start(PdProblem *problem, bool resumes, const PdRecord **start,
                              PdRecord **form) {
    if (!*start) return PARDAL_OK;
    pardal_code code = pd_agree(&problem->comm, check_fit(problem, *start, resumes));
    if (code == PARDAL_ERROR_INPUT && resumes) pd_set_message("cannot resume: %s", pd_message());
    if (!code) code = pd_fit_to_real_form(&problem->comm, *start, form);
    *start = *form;
    return code;
}

/* Those that count rows or columns. */
static pardal_code set_counts(PdProblem *form, PdOptions *options) {
    options->max_nonzeros = 2 * pd_min(options->max_nonzeros, INT64_MAX / 2);
    if (!options->lambda_per_sample) return PARDAL_OK;
    PdList *lambdas = &options->lambdas;
    options->lambda /= 2;
    lambdas->values = pd_duplicate(&form->arena, lambdas->values, lambdas->count, sizeof(double));
    if (lambdas->values) pd_scale(lambdas->count, 0.5, lambdas->values);
    return pd_agree(&form->comm, form->arena.code);
}

pardal_code pd_fit_complex(PdFitter *fit, PdProblem *problem, const PdOptions *given,
                           PdJobOrder order, PdRecord **result) {
    Translator translator = {problem, given, order, PARDAL_OK};
    PdOptions options = *given;
    options.monitor = pass_on, options.monitor_context = &translator;
    order.annotate = leave_for_translator;
    PdProblem form = {0};
    PdRecord *resumed = NULL, *start = NULL;
    pardal_code code = take_start(problem, true, &options.resume, &resumed);
    if (!code) code = take_start(problem, false, &options.warm_start, &start);
    if (!code) code = pd_check_complex_model(problem, given);
    if (!code) code = pd_settle_samples(problem, given, NULL);
    if (!code) code = pd_real_form_open(&form, problem);
    if (!code) code = set_counts(&form, &options);
    if (!code) code = fit(&form, &options, order, result);
    pd_real_form_close(&form);
    pd_record_destroy(resumed);
    pd_record_destroy(start);
    if (code) return code;
    PdMemoryLimit limit = pd_limit_lift();
    code = translator.code ? translator.code : translate(&translator, *result);
    pd_limit_restore(limit);
    return pd_record_finish(&problem->comm, result, code);
}

/* A real fit predicts from complex data too, if it is no more than A w. */
static pardal_code check_predictor(const PdProblem *problem, const PdRecord *fit,
                                   const PdSupport *support) {
    const char *name = pd_get_text(fit, "loss");
    const PdLoss *loss = NULL;
    double n = pd_get_number(fit, "n");
    if ((name && (pd_find_loss(name, &loss) || !loss->is_quadratic)) ||
        pd_get_number(fit, "fit_intercept") > 0 || fabs(pd_get_number(fit, "intercept")) > 0 ||
        pd_get_number(fit, "num_covariates") > 0 || pd_get_number(fit, "has_offset") > 0)
        return refuse_other_kind(fit);
    if (support->by_name || n == (double)pd_full_width(&problem->a)) return PARDAL_OK;
    return pd_fail(PARDAL_ERROR_INPUT,
                   "the result has %.0f coefficients but A has %lld columns; give a result for "
                   "this problem",
                   n, (long long)pd_full_width(&problem->a));
}

pardal_code pd_evaluate_any(PdEvaluator *evaluate, PdProblem *problem, const PdRecord *fit,
                            const PdSupport *support, const PdOptions *options, PdRecord *report) {
    if (!pd_is_complex(problem) && !pd_is_complex_result(fit))
        return evaluate(problem, fit, support, options, report);
    PdProblem form = {0};
    PdRecord *parts = NULL;
    pardal_code code = pd_agree(&problem->comm, support ? check_predictor(problem, fit, support)
                                                        : check_fit(problem, fit, true));
    if (!code) code = pd_check_complex_model(problem, options);
    if (!code) code = pd_fit_to_real_form(&problem->comm, fit, &parts);
    if (!code) code = pd_real_form_open(&form, problem);
    PdSupport columns =
        !code && support ? pd_support_to_real_form(&form.arena, support, parts) : (PdSupport){0};
    if (!code) code = pd_agree(&problem->comm, form.arena.code);
    if (!code) code = evaluate(&form, parts, support ? &columns : NULL, options, report);
    pd_real_form_close(&form);
    pd_record_destroy(parts);
    return code ? code : pd_report_from_real_form(problem, report);
}
