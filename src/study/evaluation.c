#include "study/evaluation.h"

#include <stdlib.h>

#include "base/error.h"
#include "base/exchange.h"
#include "base/monitor.h"
#include "base/vector.h"
#include "results/outputs.h"
#include "results/prediction_error.h"
#include "store/cursor.h"
#include "study/baseline.h"
#include "study/ending.h"
#include "study/unpenalised.h"

/* Otherwise the track's null model is that of the covariates alone. */
static bool has_free_columns_of_a(const PdTrack *track) {
    return track->fit.free.count > track->fit.free.intercept_and_covariates;
}

/* Its warnings would otherwise seem to be of the result's own fit. */
static pardal_code fit_beside(PdJob *job, const char *name, const PdState *support, PdPoint *fit) {
    const PdOptions *given = job->options;
    PdWarningPrefix prefix = {given, name};
    PdOptions options = pd_with_prefix(&prefix);
    job->options = &options;
    pardal_code code = pd_fit_support(job, pd_own_fit(job).track, support, fit);
    job->options = given;
    return code;
}

pardal_code pd_evaluate(PdJob *job) {
    PdEvaluation *evaluation = &job->evaluation;
    const PdTrack *track = pd_own_fit(job).track;
    bool fits_covariates = has_free_columns_of_a(track) && (job->problem->samples.test_weights ||
                                                            job->settings.model.covariates.count);
    if (fits_covariates || job->options->relax)
        for (int t = 0; t < pd_track_count(job); t++) pd_track_retire(pd_track_at(job, t));
    if (fits_covariates) {
        pardal_code code = fit_beside(job, "in the fit of the covariates alone, ", &(PdState){0},
                                      &evaluation->covariates_alone);
        if (code && code != PARDAL_ERROR_INPUT) return code;
        evaluation->has_covariates_alone = !code;
    }
    if (job->options->relax) {
        pardal_code code =
            fit_beside(job, "in the relaxed fit, ", &pd_own_point(job)->best, &evaluation->relaxed);
        if (code && code != PARDAL_ERROR_INPUT) return code;
        evaluation->has_relaxed = !code;
        if (code)
            pd_warn(job->options, job->work->comm,
                    "the result has no relaxed fit, as without the penalty %s", pd_message());
        else if (evaluation->relaxed.status != PD_CONVERGED)
            pd_warn(job->options, job->work->comm,
                    "the relaxed fit is certified only to a gap of %.1e", evaluation->relaxed.gap);
    }
    evaluation->is_done = true;
    return PARDAL_OK;
}

bool pd_awaits_evaluation(const PdJob *job) {
    return !job->evaluation.is_done &&
           (job->options->refit || job->options->relax || job->problem->samples.test_weights);
}

static void put_covariates_alone(const PdJob *job, PdRecord *record) {
    const PdTrack *track = pd_own_fit(job).track;
    if (has_free_columns_of_a(track) && !job->evaluation.has_covariates_alone) return;
    const PdState *fit =
        has_free_columns_of_a(track) ? &job->evaluation.covariates_alone.best : &track->null;
    pd_put_for_outputs(record, "covariates_alone/intercept", pd_shown_intercept(job, fit));
    if (fit->shape.covariates)
        pd_put_by_output(record, "covariates_alone/covariates", fit->covariates,
                         fit->shape.covariates);
}

static void put_refit(const PdJob *job, PdRecord *record) {
    const PdTrack *track = pd_own_fit(job).track;
    pd_put_integer(record, "refit", 1);
    if (track != job->refit) return;
    pd_put_integer(record, "refit_samples", track->fit.rows_in_use);
    pd_put_real(record, "validation_lambda", job->lambdas[pd_job_choice(job)]);
}

typedef struct {
    int64_t index;
    double value;
} Entry;

/* One for each output of each column of the result's support, though the relaxed fit may have 0
 * there. `place` marks where each column's entries begin. */
static PdItems list_relaxed(const PdJob *job, PdArena *arena) {
    const PdState *fit = &job->evaluation.relaxed.best, *support = &pd_own_point(job)->best;
    int64_t outputs = job->settings.model.outputs, count = 0;
    double *place = job->work->scatter;
    for (int64_t k = 0; k < support->count; k++)
        if (k == 0 || support->column[k] != support->column[k - 1])
            place[support->column[k]] = (double)count, count += outputs;
    Entry *own = pd_allocate(arena, count, sizeof *own);
    for (int64_t k = 0; own && k < support->count; k++)
        for (int64_t j = 0; j < outputs; j++)
            own[(int64_t)place[support->column[k]] + j].index =
                pd_global_index(&job->problem->a, support->column[k]) * outputs + j;
    for (int64_t k = 0; own && k < fit->count; k++)
        own[(int64_t)place[fit->column[k]] + pd_output_at(fit->output, k)].value = fit->value[k];
    for (int64_t k = 0; k < support->count; k++) place[support->column[k]] = 0;
    return (PdItems){own, count, sizeof *own};
}

static pardal_code put_relaxed(const PdJob *job, PdArena *arena, PdRecord *record) {
    const PdPoint *relaxed = &job->evaluation.relaxed;
    const PdState *fit = &relaxed->best;
    PdItems own = list_relaxed(job, arena), all = {0};
    pardal_code code =
        pd_exchange(job->work->comm, arena, own, pd_allocate(arena, own.count, sizeof(int)), &all);
    if (code) return code;
    pd_put_real(record, "relaxed/objective",
                fit->loss + pd_loss_floor(&pd_own_fit(job).track->fit));
    pd_put_real(record, "relaxed/gap", relaxed->gap);
    pd_put_for_outputs(record, "relaxed/intercept", pd_shown_intercept(job, fit));
    if (fit->shape.covariates)
        pd_put_by_output(record, "relaxed/covariates", fit->covariates, fit->shape.covariates);
    if (job->work->comm->rank > 0) return PARDAL_OK;
    qsort(all.items, (size_t)all.count, all.size, pd_compare_integers);
    double *values =
        pd_put_by_output(record, "relaxed/coefficients", NULL, all.count / fit->shape.outputs);
    for (int64_t k = 0; values && k < all.count; k++)
        values[k] = ((const Entry *)all.items)[k].value;
    pd_keep_on_rank_0(record, "relaxed/coefficients");
    return PARDAL_OK;
}

/* The linear predictor in every row. `key` names the fit's covariates in the record. */
static pardal_code predict_rows(PdJob *job, PdArena *arena, const PdState *fit,
                                const PdRecord *record, const char *key, double **predictor) {
    PdProblem *problem = job->problem;
    int64_t m = problem->a.m, length = m * fit->shape.outputs;
    double *z = *predictor = pd_allocate_reals(arena, length),
           *values = pd_allocate_reals(arena, m);
    PdCursor cursor = pd_cursor(&problem->a, (PdRun){fit->column, 0, fit->count});
    pardal_code code = arena->code;
    for (int64_t k = 0; k < fit->count && !code; k++) {
        if (k == 0 || fit->column[k] != fit->column[k - 1]) {
            PdResident at;
            code = pd_cursor_get(&cursor, k, &at);
            if (code) break;
            PdColumn column = pd_cursor_column(&cursor, k, at);
            pd_columns_decode(&(PdColumns){&job->work->engine, 1, &column}, (int)m, NULL, NULL,
                              values);
        }
        pd_axpy(m, fit->value[k], values, z + pd_output_at(fit->output, k) * m);
    }
    code = pd_agree(&problem->comm, code);
    if (code) return code;
    pd_sum(&problem->comm, z, length);
    for (int64_t i = 0; i < length && pd_shown_intercept(job, fit); i++)
        z[i] += fit->intercept[i / m];
    return pd_add_known_covariates(problem, record, key, z);
}

static void warn_of_unseen_levels(const PdJob *job, const double *z) {
    const double *weights = job->problem->samples.test_weights;
    int count = 0;
    for (int i = 0; i < job->problem->a.m; i++) count += weights[i] > 0 && isnan(z[i]);
    if (count)
        pd_warn(job->options, job->work->comm,
                "%d test sample(s) have a level of a covariate that the fit has not seen, and are "
                "left out of the test figures",
                count);
}

static pardal_code put_test_figures(PdJob *job, PdArena *arena, PdRecord *record) {
    PdProblem *problem = job->problem;
    const PdLoss *loss = job->settings.model.loss;
    double *z = NULL;
    pardal_code code =
        predict_rows(job, arena, &pd_own_point(job)->best, record, "covariates/coefficients", &z);
    if (code) return code;
    warn_of_unseen_levels(job, z);
    code = pd_put_test_figures(problem, loss, record, (PdPredictions){z, 1, false}, record);
    if (code || !job->evaluation.has_relaxed) return code;
    code =
        predict_rows(job, arena, &job->evaluation.relaxed.best, record, "relaxed/covariates", &z);
    return code ? code
                : pd_agree(&problem->comm,
                           pd_put_errors(problem, loss, record, (PdPredictions){z, 1, false},
                                         (PdFigureNames){"test/", "_relaxed"}, record));
}

pardal_code pd_put_evaluation(PdJob *job, PdRecord *record) {
    PdArena arena = {0};
    put_covariates_alone(job, record);
    if (job->options->refit) put_refit(job, record);
    pardal_code code = job->evaluation.has_relaxed ? put_relaxed(job, &arena, record) : PARDAL_OK;
    if (!code && job->evaluation.is_done && job->problem->samples.test_weights) {
        code = pd_agree(job->work->comm, record->arena.code);
        if (!code) code = put_test_figures(job, &arena, record);
        /* A mistake in the test rows must not cost the fit. */
        if (code == PARDAL_ERROR_INPUT) {
            pd_warn(job->options, job->work->comm, "the result has no test figures, as %s",
                    pd_message());
            code = PARDAL_OK;
        }
    }
    pd_arena_free(&arena);
    return code;
}
