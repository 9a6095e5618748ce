#include "study/resume.h"

#include <stdio.h>

#include "base/error.h"
#include "base/vector.h"
#include "study/saved.h"

static pardal_code refuse(const char *difference) {
    return pd_fail(
        PARDAL_ERROR_INPUT,
        "cannot resume: the earlier result differs from this run in its %s; it is left as it is. "
        "Choose another output file, or drop --resume to replace it",
        difference);
}

static bool is_same(const PdEntry *entry, const PdRecord *other) {
    if (entry->kind != PD_TEXT) {
        double value =
            entry->kind == PD_REAL ? *(double *)entry->values : (double)*(int64_t *)entry->values;
        return value == pd_get_number(other, entry->name);
    }
    const char *text = pd_get_text(other, entry->name);
    return text && strcmp(text, *(char **)entry->values) == 0;
}

pardal_code pd_resume_check_model(PdJob *job) {
    const PdRecord *earlier = job->session.options->resume;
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
    return pd_agree(job->session.comm, code);
}

static pardal_code take_lambdas(PdJob *job, const PdRecord *earlier) {
    int64_t count = 0;
    const double *lambdas = pd_get_values(
        earlier, job->order.kind == PD_SOLVE ? "lambda" : "path/lambda", PD_REAL, &count);
    if (count != job->lambda_count) return refuse("number of lambdas");
    /* lambda_max rounds differently on another machine. */
    for (int64_t k = 0; k < count; k++)
        if (!(fabs(lambdas[k] - job->lambdas[k]) <= 1e-9 * job->lambdas[k]))
            return refuse("lambda");
    pd_copy(count, lambdas, job->lambdas);
    return PARDAL_OK;
}

static pardal_code take_folds(PdJob *job, const PdRecord *earlier) {
    PdFolds *folds = &job->folds;
    int64_t rows = 0, errors = 0, gaps = 0;
    const int64_t *ids = pd_get_values(earlier, "cv/fold_ids", PD_INTEGER, &rows);
    const double *error = pd_get_values(earlier, "cv/fold_error", PD_REAL, &errors);
    const double *gap = pd_get_values(earlier, "cv/fold_gap", PD_REAL, &gaps);
    if (rows != job->session.engine.m || memcmp(ids, folds->ids, (size_t)rows * sizeof *ids) != 0 ||
        errors != folds->count * folds->lambdas || gaps != errors)
        return refuse("folds");
    for (int64_t k = 0; k < gaps; k++)
        if (gap[k] <= job->session.options->tol) folds->error[k] = error[k], folds->gap[k] = gap[k];
    return PARDAL_OK;
}

pardal_code pd_resume_check_data(PdJob *job) {
    const PdRecord *earlier = job->session.options->resume;
    if (!earlier) return PARDAL_OK;
    const char *fingerprint = pd_get_text(earlier, "fingerprint");
    pardal_code code = fingerprint && strcmp(fingerprint, job->fingerprint) == 0
                           ? take_lambdas(job, earlier)
                           : refuse("data (A, b, weights or groups)");
    if (!code && job->order.kind == PD_CV) code = take_folds(job, earlier);
    if (!code) pd_history_read(&job->history, earlier);
    return pd_agree(job->session.comm, code ? code : job->history.arena.code);
}

static pardal_code restore_points(PdTrack *track, const PdSaved *saved) {
    int64_t m = track->fit.rows.m;
    for (int64_t k = 0; k < track->count && saved->dual; k++) {
        PdPoint *point = &track->points[k];
        if (point->status != PD_UNFINISHED || !(saved->gap[k] < point->gap)) continue;
        pardal_code code = pd_saved_state(saved, k, &track->fit, &point->best);
        if (code) return code;
        point->best.loss = saved->objective[k];
        point->gap = saved->gap[k];
        point->dual_value = saved->objective[k] * (1 - saved->gap[k]);
        pd_copy(m, saved->dual + k * m, point->dual);
        if (point->gap <= track->fit.session->options->tol) point->status = PD_CONVERGED;
    }
    return PARDAL_OK;
}

static pardal_code start_from(PdJob *job, const PdSaved *saved, int64_t k) {
    PdTrack *track = &job->tracks[0];
    const PdModel *model = &job->session.model;
    PdState start = {0};
    pardal_code code = pd_saved_state(saved, k, &track->fit, &start);
    /* With constant curvature the best level is the same for every w. */
    if (model->loss->constant_curvature || !isfinite(start.level)) start.level = track->null.level;
    for (int64_t i = 0; i < start.count && model->penalty->one_sided; i++)
        start.value[i] = pd_fmax(start.value[i], 0);
    if (!code) code = pd_track_adopt(track, &start, job->probes, &job->probe_counts[0]);
    pd_state_free(&start);
    return code;
}

/* The saved solution whose lambda is nearest; a point not yet begun holds none worth having. */
static int64_t nearest(const PdSaved *saved, const PdTrack *track, int64_t next, bool resuming) {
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
    const PdOptions *options = job->session.options;
    const PdRecord *earlier = options->resume ? options->resume : options->warm_start;
    if (!earlier) return PARDAL_OK;
    PdTrack *track = &job->tracks[0];
    PdSaved saved;
    pardal_code code = pd_saved_open(&saved, job->session.problem, earlier, pd_has_path(earlier));
    if (!code && options->resume)
        code = saved.count == track->count ? restore_points(track, &saved)
                                           : refuse("number of lambdas");
    int64_t next = pd_track_next(track);
    if (!code && next < track->count)
        code = start_from(job, &saved, nearest(&saved, track, next, options->resume != NULL));
    pd_saved_free(&saved);
    return code;
}
