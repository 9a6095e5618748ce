#include "study/steps.h"

#include <stdlib.h>

#include "base/error.h"
#include "base/vector.h"
#include "solvers/choice.h"
#include "study/diagnosis.h"
#include "study/ending.h"
#include "study/evaluation.h"
#include "study/fingerprint.h"
#include "study/lockstep.h"
#include "study/noise_level.h"
#include "study/out_of_fold.h"
#include "study/refit.h"
#include "study/report.h"
#include "study/resume.h"

/* Below this times lambda_max, products of lambda with itself underflow. */
static const double least_lambda_ratio = 1e-200;

static pardal_code check_lambda(const PdProblem *problem, const PdOptions *options) {
    if (options->lambda >= 0 || options->lambda_ratio > 0 || pd_has_noise_level(options))
        return PARDAL_OK;
    if (isnan(problem->file_lambda))
        return pd_fail(
            PARDAL_ERROR_INPUT,
            "the problem has no lambda; set the option lambda or lambda-ratio, or sigma");
    if (!(problem->file_lambda > 0 && isfinite(problem->file_lambda)))
        return pd_fail(PARDAL_ERROR_INPUT,
                       "the problem's attribute 'lambda' is %g, and not positive and finite; give "
                       "--lambda or --lambda-ratio",
                       problem->file_lambda);
    return PARDAL_OK;
}

static pardal_code check_held_out_rows(const PdJob *job) {
    const PdOptions *options = job->options;
    if (job->order.kind == PD_CV && pd_validation(job->problem))
        return pd_fail(PARDAL_ERROR_INPUT,
                       "cv holds out its own folds, but the problem has validation rows; use path");
    if (options->refit && !pd_validation(job->problem))
        return pd_fail(PARDAL_ERROR_INPUT, "--refit adds the validation rows to the fit, and there "
                                           "are none; give path --validation, or drop it");
    if (job->order.kind != PD_PATH || pd_job_chooses(job) ||
        (!options->patience && strcmp(options->metric, "error") == 0))
        return PARDAL_OK;
    return pd_fail(PARDAL_ERROR_INPUT,
                   "--%s needs held-out rows to tell the best lambda; add --validation, or use cv",
                   options->patience ? "patience" : "metric");
}

static int falling(const void *left, const void *right) {
    double a = *(const double *)left, b = *(const double *)right;
    return (a < b) - (a > b);
}

/* Where lambda_max is 0 on all rows, a fold may still have one, and cannot be fitted at 0. */
static double top_of_grid(const PdJob *job) {
    double top = job->full->fit.lambda_max;
    for (int f = 0; f < job->fold_track_count && job->full->fit.lambda_max == 0; f++)
        top = fmax(top, job->fold_tracks[f].fit.lambda_max / job->fold_tracks[f].fit.lambda_factor);
    return top;
}

static pardal_code choose_lambdas(PdJob *job) {
    const PdOptions *options = job->options;
    double lambda_max = job->full->fit.lambda_max;
    int64_t count = job->order.kind == PD_SOLVE ? 1
                    : options->lambdas.count    ? options->lambdas.count
                                                : options->num_lambdas;
    double *lambdas = job->lambdas = pd_allocate_reals(&job->arena, count);
    if (job->order.kind == PD_CV) pd_folds_expect(&job->folds, &job->arena, count);
    pardal_code code = pd_agree(job->work->comm, job->arena.code);
    if (code) return code;
    job->lambda_count = job->grid_count = count;
    if (job->order.kind == PD_SOLVE) {
        lambdas[0] = options->lambda >= 0          ? options->lambda
                     : options->lambda_ratio > 0   ? options->lambda_ratio * lambda_max
                     : pd_has_noise_level(options) ? pd_begin_noise_search(job)
                                                   : job->problem->file_lambda;
    } else if (options->lambdas.count) {
        pd_copy(count, options->lambdas.values, lambdas);
        qsort(lambdas, (size_t)count, sizeof *lambdas, falling);
    } else {
        for (int64_t k = 0; k < count; k++)
            lambdas[k] = top_of_grid(job) *
                         pow(options->lambda_min_ratio, (double)k / (double)pd_max(1, count - 1));
        pd_broadcast(job->work->comm, lambdas, (size_t)count * sizeof *lambdas);
    }
    bool is_absolute = job->order.kind == PD_SOLVE ? options->lambda >= 0 : options->lambdas.count;
    for (int64_t k = 0; k < count && is_absolute && options->lambda_per_sample; k++)
        lambdas[k] *= job->full->fit.weights.total;
    int64_t last = count - 1;
    while (last > 0 && is_absolute && lambdas[last] == 0) last--;
    bool is_zero = is_absolute && lambdas[last] == 0;
    if (isinf(lambda_max) || isinf(lambdas[0]) ||
        (lambda_max > 0 && !is_zero && !(lambdas[last] > least_lambda_ratio * lambda_max)))
        return pd_fail(PARDAL_ERROR_INPUT,
                       "lambda = %g and lambda_max = %g are beyond what float64 can work with; "
                       "choose a lambda nearer lambda_max, or rescale the data or the weights",
                       lambdas[last], lambda_max);
    return PARDAL_OK;
}

static pardal_code choose_settings(PdJob *job) {
    pardal_code code = pd_model_choose(job->options, job->problem, &job->settings.model);
    return code ? code : pd_choose_settings(job->options, job->problem, &job->settings);
}

pardal_code pd_job_prepare(PdJob *job) {
    PdComm *comm = job->work->comm;
    job->ended_by = "grid";
    job->full = pd_allocate(&job->arena, 1, sizeof *job->full);
    job->fold_tracks = pd_allocate(&job->arena, PD_MOST_FOLDS_AT_ONCE, sizeof *job->fold_tracks);
    job->dual_candidates =
        pd_allocate(&job->arena, (int64_t)(PD_MOST_FOLDS_AT_ONCE + 1) * PD_LARGEST_BATCH,
                    sizeof *job->dual_candidates);
    pardal_code code = job->arena.code;
    if (!code) code = pd_check_whole_problem(job->problem);
    if (!code && job->order.kind == PD_SOLVE) code = check_lambda(job->problem, job->options);
    if (!code) code = check_held_out_rows(job);
    code = pd_agree(comm, code ? code : choose_settings(job));
    if (!code)
        code = pd_design_make(&job->settings.model.covariates, job->problem, job->options,
                              job->settings.model.intercept);
    if (!code) code = pd_resume_check_model(job);
    if (!code)
        code = pd_track_open(job->full, &job->settings, job->problem, job->work,
                             (PdSplit){.validation = pd_validation(job->problem)});
    if (!code && job->order.kind == PD_CV)
        code = pd_agree(comm, pd_folds_make(&job->folds, &job->arena, &job->full->fit, job->problem,
                                            job->options));
    return code ? code : pd_begin_tracks(job, 0);
}

static pardal_code start_full_track(PdJob *job) {
    job->covariates_checksum = pd_covariates_checksum(job->problem);
    pd_job_fingerprint(job, job->work->matrix_checksum + job->covariates_checksum,
                       job->fingerprint);
    pd_diagnose_target(job);
    pardal_code code = pd_diagnose_constant_columns(job);
    if (!code) code = choose_lambdas(job);
    if (!code) code = pd_resume_check_data(job);
    if (!code) code = pd_track_set_lambdas(job->full, job->lambdas, job->lambda_count, true);
    if (!code) code = pd_resume_solutions(job);
    job->has_begun = !code;
    return code;
}

pardal_code pd_job_start(PdJob *job) {
    pd_find_lambda_max(job);
    if (job->refit) return pd_start_refit(job);
    if (job->refits) pd_reopen_chosen_lambda(job);
    pardal_code code = job->has_begun ? PARDAL_OK : start_full_track(job);
    return code ? code : pd_give_folds_lambdas(job);
}

pardal_code pd_job_go_on(PdJob *job) {
    int64_t next = job->first_fold + job->fold_track_count;
    pardal_code code = PARDAL_OK;
    if (job->refits)
        code = job->stop->agreed ? PARDAL_OK : pd_predict_out_of_fold(job);
    else if (!job->stop->agreed && next < job->folds.count)
        code = pd_begin_tracks(job, next);
    else if (job->order.kind == PD_CV && pd_folds_have_finished(&job->folds, job->lambda_count))
        code = pd_predict_out_of_fold(job);
    else if (job->options->refit && !job->refit && !job->stop->agreed)
        code = pd_begin_refit(job);
    if (!code && job->dual_candidate_count == 0 && !job->stop->agreed) code = pd_evaluate(job);
    job->is_over = job->dual_candidate_count == 0;
    return code;
}

pardal_code pd_job_finish(PdJob *job, PdRecord **result) {
    pardal_code code = pd_job_last_report(job, result);
    if (!code && pd_job_chooses(job)) pd_diagnose_choice(job);
    return code;
}

void pd_job_free(PdJob *job) {
    pd_free_fold_tracks(job);
    if (job->full) pd_track_free(job->full);
    if (job->refit) pd_track_free(job->refit);
    pd_state_free(&job->evaluation.covariates_alone.best);
    pd_state_free(&job->evaluation.relaxed.best);
    pd_arena_free(&job->history.arena);
    pd_arena_free(&job->settings.model.covariates.arena);
    pd_arena_free(&job->arena);
}
