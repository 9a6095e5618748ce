/* The entry points that apply a fit to a problem. */
#include <stdio.h>
#include <string.h>

#include "api/alike.h"
#include "api/complex.h"
#include "api/options.h"
#include "api/problem.h"
#include "base/error.h"
#include "base/monitor.h"
#include "base/traps.h"
#include "io/fitted_variants.h"
#include "io/names.h"
#include "problem/impute.h"
#include "problem/joint_view.h"
#include "problem/samples.h"
#include "problem/targets.h"
#include "results/outputs.h"
#include "results/predict.h"
#include "results/relaxed.h"
#include "results/target_results.h"
#include "store/disk.h"
#include "verify/verify.h"

typedef pardal_code Evaluation(PdProblem *problem, const PdRecord *fitted, const PdOptions *options,
                               PdRecord *report);

static pardal_code apply(PdProblem *problem, const PdRecord *fitted, const PdSupport *support,
                         const PdOptions *options, PdRecord *report) {
    pardal_code code = pd_agree(
        &problem->comm, pd_disk_open(&problem->a, NULL, pd_memory_available(&problem->node)));
    if (!code) code = pd_predict(problem, fitted, support, options, report);
    if (!code) code = pd_disk_judge(&problem->a);
    pd_disk_close(&problem->a);
    return code;
}

static pardal_code predict(PdProblem *problem, const PdRecord *fitted, const PdOptions *options,
                           PdRecord *report) {
    if (problem->a.products)
        return pd_fail(PARDAL_ERROR_INPUT, "predict needs the entries of A, and this A is an "
                                           "operator; apply it to the coefficients");
    PdArena arena = {0};
    PdSupport support;
    PdRecord *relaxed = NULL;
    pardal_code code =
        options->relax ? pd_agree(&problem->comm, pd_copy_as_relaxed(fitted, &relaxed)) : PARDAL_OK;
    if (relaxed) fitted = relaxed;
    if (!code) code = pd_list_support(&problem->comm, &arena, fitted, &support);
    if (!code) code = pd_find_support(problem, &support, pd_get_number(fitted, "n"));
    if (!code) code = pd_evaluate_any(apply, problem, fitted, &support, options, report);
    pd_record_destroy(relaxed);
    pd_arena_free(&arena);
    return code;
}

static pardal_code audit(PdProblem *problem, const PdRecord *fitted, const PdSupport *support,
                         const PdOptions *options, PdRecord *report) {
    (void)support;
    PdImputation imputation;
    pardal_code code = pd_impute_begin(&imputation, problem, options, fitted);
    if (!code) code = pd_verify(problem, fitted, options, report);
    pd_impute_end(&imputation, problem);
    return code;
}

static pardal_code verify(PdProblem *problem, const PdRecord *fitted, const PdOptions *options,
                          PdRecord *report) {
    pardal_code code = pd_check_variants(problem, fitted);
    return code ? code : pd_evaluate_any(audit, problem, fitted, NULL, options, report);
}

static pardal_code evaluate_on(Evaluation *run, PdProblem *problem, const PdRecord *fitted,
                               const PdOptions *options, PdRecord **report) {
    pardal_code code = pd_agree(&problem->comm, pd_record_create(report));
    if (!code && pd_get(fitted, "name")) pd_put_entry(*report, pd_get(fitted, "name"));
    if (!code) code = pd_settle_samples(problem, options, fitted);
    if (!code) code = run(problem, fitted, options, *report);
    if (!code) pd_put_entry(*report, pd_get(problem->samples.facts, "samples_dropped"));
    if (!code) pd_put_storage(problem, *report);
    return pd_record_finish(&problem->comm, report, code);
}

/* Of a problem's many targets, the one of this name stands for b, unless they were fitted together.
 */
static pardal_code evaluate_as(Evaluation *run, PdProblem *problem, const PdRecord *fitted,
                               const char *name, const PdOptions *options, PdRecord **report) {
    if (options->memory > 0) problem->node.memory_limit = options->memory;
    if (!problem->targets.count) return evaluate_on(run, problem, fitted, options, report);
    PdProblem view;
    bool is_joint = pd_has_outputs(fitted) && !pd_get(fitted, "classes");
    pardal_code code =
        is_joint ? pd_view_joint(&view, problem, fitted) : pd_view_named(&view, problem, name);
    if (!code) code = evaluate_on(run, &view, fitted, options, report);
    pd_view_close(&view, problem);
    return code;
}

static pardal_code check_arguments(PdProblem *problem, const char *call, const PdRecord *result,
                                   PdOptions *options) {
    if (!problem) return pd_missing_handle();
    pardal_code code = pd_agree_on_options(&problem->comm, call, options);
    if (!code) code = pd_check_same_result(&problem->comm, result);
    return code || result ? code : pd_missing_handle();
}

static pardal_code evaluate(Evaluation *run, PdProblem *problem, const PdRecord *result,
                            const PdOptions *options, PdRecord **report) {
    const PdRecord *fitted = NULL;
    const char *name = NULL;
    pardal_code code =
        pd_choose_fit_for(result, options->target_name, problem->targets.count > 0, &fitted, &name);
    code = pd_agree(&problem->comm, code);
    return code ? code : evaluate_as(run, problem, fitted, name, options, report);
}

static bool has_status(const PdRecord *record, const char *status) {
    const char *own = pd_get_text(record, "status");
    return own && strcmp(own, status) == 0;
}

/* A target that could not be fitted claims nothing. One that was not begun is still owed. */
static pardal_code note_no_fit(PdComm *comm, const PdRecord *fitted, PdRecord **report) {
    pardal_code code = pd_record_copy(fitted, report);
    if (!code)
        pd_put_text(*report, "status", has_status(fitted, "failed") ? "not_fitted" : "failed");
    return pd_record_finish(comm, report, pd_agree(comm, code));
}

/* A report with a place for each target of the result. */
static pardal_code open_report(PdComm *comm, const PdRecord *result, PdRecord **report) {
    pardal_code code = pd_record_create(report);
    return pd_agree(comm, code ? code : pd_record_take_targets(*report, result->target_count));
}

static pardal_code evaluate_target(Evaluation *run, PdProblem *problem, const PdRecord *fitted,
                                   const PdOptions *options, PdRecord **report) {
    const char *name = pd_get_text(fitted, "name");
    pardal_code code = pd_has_fit(fitted) ? evaluate_as(run, problem, fitted, name, options, report)
                                          : note_no_fit(&problem->comm, fitted, report);
    if (code == PARDAL_ERROR_INPUT && name)
        pd_set_message("target '%.80s': %s", name, pd_message());
    return code;
}

/* A target that has no fit keeps its place, with the reason. */
static pardal_code predict_all(PdProblem *problem, const PdRecord *result, const PdOptions *options,
                               PdRecord **report) {
    PdComm *comm = &problem->comm;
    char target[128] = "";
    PdWarningPrefix prefix = {options, target};
    PdOptions named = pd_with_prefix(&prefix);
    pardal_code code = open_report(comm, result, report);
    for (int64_t k = 0; k < result->target_count && !code; k++) {
        const PdRecord *fitted = result->targets[k];
        const char *name = pd_get_text(fitted, "name");
        snprintf(target, sizeof target, "target '%.80s': ", name ? name : "");
        if (!pd_has_fit(fitted)) pd_warn(&named, comm, "it has no fit, and so no prediction");
        code = evaluate_target(predict, problem, fitted, &named, &(*report)->targets[k]);
    }
    if (code) return pd_record_finish(comm, report, code);
    pd_put_text(*report, "command", "predict");
    pd_put_integer(*report, "m", problem->a.m);
    pd_put_integer(*report, "n", pd_full_width(&problem->a));
    pd_put_integer(*report, "num_targets", result->target_count);
    if (options->format) pd_put_text(*report, "format", options->format);
    pd_put_storage(problem, *report);
    return PARDAL_OK;
}

pardal_code pardal_predict(pardal_problem *problem, const pardal_result *fit,
                           const pardal_options *given, pardal_result **prediction) {
    PD_HOLD_TRAPS;
    PdOptions options = pd_options_or_defaults(given);
    *prediction = NULL;
    pardal_code code = check_arguments(problem, "pardal_predict", fit, &options);
    if (!code)
        code = pd_predicts_all(fit, &options)
                   ? predict_all(problem, fit, &options, prediction)
                   : evaluate(predict, problem, fit, &options, prediction);
    if (code) return code;
    const PdSamples *samples = &problem->samples;
    if (samples->ids) pd_put_texts(*prediction, "sample_ids", samples->ids, problem->a.m);
    if (samples->family_ids)
        pd_put_texts(*prediction, "family_ids", samples->family_ids, problem->a.m);
    return pd_record_finish(&problem->comm, prediction, PARDAL_OK);
}

static void put_verdict(PdRecord *report) {
    int64_t verified = 0, failed = 0;
    double gap = 0;
    for (int64_t k = 0; k < report->target_count; k++) {
        verified += has_status(report->targets[k], "verified");
        failed += has_status(report->targets[k], "failed");
        gap = fmax(gap, pd_get_number(report->targets[k], "gap"));
    }
    pd_put_text(report, "status", failed || !verified ? "failed" : "verified");
    pd_put_integer(report, "num_targets", report->target_count);
    pd_put_integer(report, "targets_verified", verified);
    pd_put_integer(report, "targets_failed", failed);
    pd_put_real(report, "gap", gap);
}

/* The progress is of all targets, and the warnings were given when they were fitted. */
static int only_poll(const pardal_event *event, void *options) {
    (void)event;
    return pd_notify(options, &(pardal_event){.kind = PARDAL_EVENT_POLL});
}

static pardal_code verify_all(PdProblem *problem, const PdRecord *result, PdOptions *options,
                              PdRecord **report) {
    PdComm *comm = &problem->comm;
    if (!problem->targets.count)
        return pd_fail(PARDAL_ERROR_INPUT,
                       "the result was fitted with --targets; give the same here, or choose one "
                       "with --target-name");
    PdOptions quiet = *options;
    quiet.monitor = only_poll, quiet.monitor_context = options;
    double started = pd_clock();
    pardal_code code = open_report(comm, result, report);
    for (int64_t k = 0; k < result->target_count && !code; k++) {
        code = evaluate_target(verify, problem, result->targets[k], &quiet, &(*report)->targets[k]);
        if (!code)
            pd_progress(options, "verifying", (double)k + 1, (double)result->target_count,
                        pd_clock() - started);
    }
    if (!code) put_verdict(*report);
    if (!code) pd_put_storage(problem, *report);
    return pd_record_finish(comm, report, code);
}

pardal_code pardal_verify(pardal_problem *problem, const pardal_result *fit,
                          const pardal_options *given, pardal_result **report) {
    PD_HOLD_TRAPS;
    PdOptions options = pd_options_or_defaults(given);
    *report = NULL;
    pardal_code code = check_arguments(problem, "pardal_verify", fit, &options);
    if (code) return code;
    return fit->target_count && !options.target_name
               ? verify_all(problem, fit, &options, report)
               : evaluate(verify, problem, fit, &options, report);
}
