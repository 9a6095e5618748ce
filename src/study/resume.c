#include "study/resume.h"

#include <stdio.h>

#include "base/error.h"
#include "base/exchange.h"
#include "base/vector.h"
#include "results/saved.h"
#include "store/cursor.h"
#include "store/precision.h"
#include "study/baseline.h"
#include "study/ending.h"
#include "study/fingerprint.h"
#include "study/noise_level.h"

static pardal_code refuse(const char *difference) {
    return pd_fail(
        PARDAL_ERROR_INPUT,
        "cannot resume: the earlier result differs from this run in its %s; it is left as it is. "
        "Choose another output file, or drop --resume to replace it",
        difference);
}

/* Older results lack the keys of later options, and were made with their defaults. */
static bool is_same(const PdEntry *entry, const PdRecord *other) {
    if (entry->kind != PD_TEXT) {
        double value =
            entry->kind == PD_REAL ? *(double *)entry->values : (double)*(int64_t *)entry->values;
        return pd_get(other, entry->name) ? value == pd_get_number(other, entry->name) : value == 0;
    }
    const char *text = pd_get_text(other, entry->name);
    if (!text && strcmp(entry->name, "metric") == 0) text = "error";
    return text && strcmp(text, *(char **)entry->values) == 0;
}

pardal_code pd_resume_check_model(PdJob *job) {
    const PdRecord *earlier = job->options->resume;
    if (!earlier) return PARDAL_OK;
    PdRecord now = {0};
    pd_job_describe(job, &now);
    pardal_code code = now.arena.code;
    char difference[96];
    for (const PdEntry *entry = now.entries; entry && !code; entry = entry->next) {
        if (is_same(entry, earlier)) continue;
        snprintf(difference, sizeof difference, "model or data ('%s')", entry->name);
        code = refuse(difference);
    }
    pd_arena_free(&now.arena);
    return pd_agree(job->work->comm, code);
}

double pd_recorded_lambda_max(const PdJob *job) {
    double own = job->full->fit.lambda_max,
           earlier = pd_get_number(job->options->resume, "lambda_max");
    return own > 0 && earlier > 0 && isfinite(earlier) ? earlier : own;
}

/* The data and the model are the same, so lambda_max differs only by rounding, which
 * ill-conditioned unpenalised columns can make large. */
static void take_lambda_max(PdJob *job) {
    const PdOptions *options = job->options;
    double own = job->full->fit.lambda_max;
    bool is_relative =
        job->order.kind == PD_SOLVE ? options->lambda_ratio > 0 : !options->lambdas.count;
    for (int64_t k = 0; k < job->lambda_count && is_relative && own > 0; k++)
        job->lambdas[k] *= pd_recorded_lambda_max(job) / own;
}

static pardal_code take_lambdas(PdJob *job, const PdRecord *earlier) {
    if (pd_has_noise_level(job->options)) return PARDAL_OK; /* its search goes on from there */
    int64_t count = 0;
    const double *lambdas = pd_get_values(
        earlier, job->order.kind == PD_SOLVE ? "lambda" : "path/lambda", PD_REAL, &count);
    /* A path that ended early goes on if its limits are now wider. */
    if (count < 1 || count > job->lambda_count ||
        fmax((double)count, pd_get_number(earlier, "grid_lambdas")) != (double)job->lambda_count)
        return refuse("number of lambdas");
    take_lambda_max(job);
    for (int64_t k = 0; k < count; k++)
        if (!(fabs(lambdas[k] - job->lambdas[k]) <= 1e-9 * job->lambdas[k]))
            return refuse("lambda");
    pd_copy(count, lambdas, job->lambdas);
    return PARDAL_OK;
}

static pardal_code take_folds(PdJob *job, const PdRecord *earlier) {
    PdFolds *folds = &job->folds;
    int64_t rows = 0, errors = 0, gaps = 0, lambdas = 0;
    pd_get_values(earlier, "path/lambda", PD_REAL, &lambdas);
    const int64_t *ids = pd_get_values(earlier, "cv/fold_ids", PD_INTEGER, &rows);
    const double *error = pd_get_values(earlier, "cv/fold_error", PD_REAL, &errors);
    const double *gap = pd_get_values(earlier, "cv/fold_gap", PD_REAL, &gaps);
    if (rows != job->work->engine.m || memcmp(ids, folds->ids, (size_t)rows * sizeof *ids) != 0 ||
        errors != folds->count * lambdas || gaps != errors)
        return refuse("folds");
    for (int64_t k = 0; k < gaps; k++) {
        int64_t cell = k / lambdas * folds->lambdas + k % lambdas;
        if (gap[k] <= job->options->tol && !isnan(error[k]))
            folds->error[cell] = error[k], folds->gap[cell] = gap[k];
    }
    return PARDAL_OK;
}

/* The same numbers may have been saved again in a file of the other precision. */
static bool is_same_data(PdJob *job, const char *earlier) {
    if (!earlier || strcmp(earlier, job->fingerprint) == 0) return earlier != NULL;
    if (job->problem->a.products) return false;
    uint64_t checksum = 0;
    char other[PD_FINGERPRINT_BYTES];
    if (pd_any(job->work->comm, !pd_checksum_in_other_precision(&job->problem->a, &checksum)))
        return false;
    pd_job_fingerprint(job, pd_total_checksum(job->work->comm, checksum) + job->covariates_checksum,
                       other);
    return strcmp(earlier, other) == 0;
}

pardal_code pd_resume_check_data(PdJob *job) {
    const PdRecord *earlier = job->options->resume;
    if (!earlier) return PARDAL_OK;

    pardal_code code =
        is_same_data(job, pd_get_text(earlier, "fingerprint"))
            ? take_lambdas(job, earlier)
            : refuse("data (A, b, weights, groups, bounds, covariates, offset or split)");
    if (!code && job->order.kind == PD_CV) code = take_folds(job, earlier);
    if (!code) pd_history_read(&job->history, earlier);
    return pd_agree(job->work->comm, code ? code : job->history.arena.code);
}

/* Groups are found by marking the state's columns and walking over all places once. */
static void find_blocks(const PdProblem *problem, double *mark, PdState *state) {
    for (int64_t k = state->count; k > 0; k--) mark[state->column[k - 1]] = (double)k;
    for (int64_t g = 0; g < pd_block_count(problem); g++)
        for (int64_t place = pd_first_place(problem, g); place < pd_first_place(problem, g + 1);
             place++) {
            int64_t column = pd_column_at(problem, place), k = (int64_t)mark[column] - 1;
            for (; k >= 0 && k < state->count && state->column[k] == column; k++)
                state->block[k] = g;
            mark[column] = 0;
        }
}

/* A warm start may have had other covariates, and then those of the null model serve. */
static void restore_covariates(const PdTrack *track, const PdSaved *saved, int64_t k,
                               PdState *state) {
    int64_t count = state->shape.covariates, outputs = state->shape.outputs;
    if (count == 0) return;
    bool has_them = saved->covariate_count == count;
    pd_copy(count * outputs,
            has_them ? saved->covariates + k * count * outputs : track->null.covariates,
            state->covariates);
    const double *shift = track->fit.free.shift + track->fit.model->intercept;
    for (int64_t j = 0; j < count && has_them; j++)
        pd_axpy(outputs, shift[j], state->covariates + j * outputs, state->centred_intercept);
}

/* A column that many solutions have is read once. */
static pardal_code find_shifts(PdJob *job, PdSaved *saved) {
    const PdFit *fit = &job->full->fit;
    double *by_column = job->work->scatter;
    int64_t total = saved->start[saved->count];
    int64_t *locals = pd_duplicate(&saved->arena, saved->column, total, sizeof *locals);
    saved->shift = pd_allocate_reals(&saved->arena, total);
    pardal_code code = saved->arena.code;
    if (code || !fit->model->intercept) return pd_agree(fit->comm, code);
    PdCursor cursor =
        pd_cursor(&job->problem->a, (PdRun){locals, 0, pd_sort_distinct(locals, total)});
    for (int64_t j = 0; j < cursor.run.count && !code; j++) {
        PdResident at;
        code = pd_cursor_get(&cursor, j, &at);
        if (!code)
            by_column[locals[j]] =
                pd_column_shape(fit, &job->work->engine, pd_cursor_column(&cursor, j, at), false)
                    .shift;
    }
    for (int64_t i = 0; i < total; i++) saved->shift[i] = by_column[saved->column[i]];
    for (int64_t j = 0; j < cursor.run.count; j++) by_column[locals[j]] = 0;
    return pd_agree(fit->comm, code);
}

static pardal_code restore_state(PdJob *job, const PdSaved *saved, int64_t k, PdState *state) {
    const PdFit *fit = &job->full->fit;
    pd_state_free(state);
    pardal_code code =
        pd_agree(fit->comm, pd_state_reset(state, pd_state_shape(fit),
                                           saved->start[k + 1] - saved->start[k], 0));
    if (code) return code;
    int outputs = fit->model->outputs;
    for (int64_t i = saved->start[k]; i < saved->start[k + 1]; i++) {
        int output = pd_output_at(saved->output, i);
        pd_state_append(state, saved->column[i], saved->column[i], output, saved->value[i]);
        state->centred_intercept[output] += saved->value[i] * saved->shift[i];
    }
    if (job->problem->groups.start) find_blocks(job->problem, job->work->scatter, state);
    pd_sum(fit->comm, state->centred_intercept, outputs);
    pd_copy(outputs, saved->intercept + k * outputs, state->intercept);
    for (int j = 0; j < outputs; j++)
        state->centred_intercept[j] += state->intercept[j] - fit->centre[j];
    state->nonzeros = pd_total(fit->comm, state->count);
    restore_covariates(job->full, saved, k, state);
    return PARDAL_OK;
}

/* The objective is recorded, and this parts it into the loss and the penalty. */
static pardal_code restore_loss(PdJob *job, int64_t k, double objective, PdPoint *point) {
    int64_t count = 0;
    const double *losses = pd_get_values(job->options->resume, "path/loss", PD_REAL, &count);
    pardal_code code = k < count ? PARDAL_OK : pd_track_evaluate(job->full, &point->best);
    if (code) return code;
    double loss = k < count ? losses[k] - pd_loss_floor(&job->full->fit) : job->full->iterate.loss;
    point->best.loss = point->lambda > 0 ? fmin(loss, objective) : objective;
    point->best.penalty = point->lambda > 0 ? (objective - point->best.loss) / point->lambda : 0;
    return PARDAL_OK;
}

static pardal_code restore_points(PdJob *job, const PdSaved *saved) {
    PdTrack *track = job->full;
    for (int64_t k = 0; k < saved->count && saved->duals.values; k++) {
        PdPoint *point = &track->points[k];
        /* Only a finished point has its validation error. */
        if (pd_validation(job->problem) && isnan(saved->error[k])) continue;
        if (point->status != PD_UNFINISHED || !(saved->gap[k] < point->gap)) continue;
        pardal_code code = restore_state(job, saved, k, &point->best);
        if (!code && track->fit.rows.risk_sets)
            code = pd_agree(job->work->comm,
                            pd_restore_baseline(&track->fit, job->options->resume, k, &point->best)
                                ? PARDAL_OK
                                : refuse("baseline hazard"));
        if (!code) code = restore_loss(job, k, saved->objective[k], point);
        if (code) return code;
        point->best.held_out_error = saved->error[k];
        point->gap = saved->gap[k];
        point->dual_value = saved->objective[k] * (1 - saved->gap[k]);
        pd_spread_get(&saved->duals, job->work->comm, k, 1, job->work->whole);
        pd_duals_restore(&track->duals, k, job->work->whole);
        if (point->gap <= job->settings.tol) point->status = PD_CONVERGED;
    }
    return PARDAL_OK;
}

static pardal_code start_from(PdJob *job, const PdSaved *saved, int64_t k) {
    PdTrack *track = job->full;
    const PdModel *model = &job->settings.model;
    PdState start = {0};
    pardal_code code = restore_state(job, saved, k, &start);
    /* With a quadratic loss or one of times, the best centred intercept is the same for every w. */
    if (!code && (model->loss->is_quadratic || model->loss->target == PD_TIMES ||
                  !isfinite(pd_sum_of(model->outputs, start.centred_intercept))))
        start.centred_intercept = track->null.centred_intercept;
    if (!code) code = pd_track_adopt(track, &start);
    pd_state_free(&start);
    return code;
}

/* The saved solution whose lambda is nearest; a point not yet begun holds none worth having. */
static int64_t nearest(const PdSaved *saved, const PdTrack *track, int64_t next, bool resuming) {
    if (resuming && next >= saved->count) return saved->count - 1;
    if (resuming)
        return next > 0 && !(saved->objective[next] < track->null.loss * (1 - 1e-9)) ? next - 1
                                                                                     : next;
    int64_t best = 0;
    double lambda = track->points[next].lambda;
    for (int64_t k = 1; k < saved->count; k++)
        if (fabs(log(saved->lambda[k] / lambda)) < fabs(log(saved->lambda[best] / lambda)))
            best = k;
    return best;
}

pardal_code pd_resume_solutions(PdJob *job) {
    const PdOptions *options = job->options;
    const PdRecord *earlier = options->resume ? options->resume : options->warm_start;
    if (!earlier) return PARDAL_OK;
    PdTrack *track = job->full;
    PdSaved saved;
    pardal_code code = pd_saved_open(&saved, job->problem, earlier, pd_has_path(earlier));
    if (!code && saved.outputs != track->fit.model->outputs)
        code = pd_fail(PARDAL_ERROR_INPUT,
                       "the result to start from has %d coefficient(s) for each column, and this "
                       "model has %d; give one of the same model",
                       saved.outputs, track->fit.model->outputs);
    for (int64_t k = 0; k < saved.count && !code; k++)
        saved.objective[k] -= pd_loss_floor(&track->fit);
    if (!code) code = find_shifts(job, &saved);
    if (!code && options->resume && !pd_has_noise_level(options))
        code =
            saved.count <= track->count ? restore_points(job, &saved) : refuse("number of lambdas");
    if (!code) pd_find_ending(job);
    int64_t next = pd_track_next(track);
    if (!code && next < track->count && track->points[next].lambda > 0)
        code = start_from(job, &saved, nearest(&saved, track, next, options->resume != NULL));
    pd_saved_free(&saved);
    return code;
}
