/* No prediction is kept for every lambda. A fold whose solutions are gone, as it was fitted in an
 * earlier batch or run, is fitted again at the one lambda. */
#include "study/out_of_fold.h"

#include <string.h>

#include "study/ending.h"
#include "study/lockstep.h"

static bool has_solutions(const PdJob *job, int64_t chosen) {
    for (int f = 0; f < job->fold_track_count; f++)
        if (job->fold_tracks[f].points[chosen].is_inherited) return false;
    return true;
}

void pd_reopen_chosen_lambda(PdJob *job) {
    int64_t chosen = pd_job_choice(job);
    for (int f = 0; f < job->fold_track_count; f++)
        job->folds.gap[(job->first_fold + f) * job->folds.lambdas + chosen] = NAN;
}

static pardal_code predict_in_hand(PdJob *job, int64_t chosen) {
    const double *offset = pd_offset(job->problem);
    for (int f = 0; f < job->fold_track_count; f++) {
        PdTrack *track = &job->fold_tracks[f];
        const PdFit *fit = &track->fit;
        pardal_code code = pd_track_evaluate(track, &track->points[chosen].best);
        if (code) return code;
        const PdState *best = &track->points[chosen].best;
        for (int64_t k = 0, m = fit->rows.m, outputs = fit->rows.outputs; k < outputs; k++) {
            double constant = fit->rows.risk_sets ? -best->intercept[k] : fit->centre[k];
            for (int64_t i = 0; i < m; i++)
                if (job->full->fit.rows.s[i] > 0 && fit->split.folds[i] == fit->split.fold)
                    job->prediction[i * outputs + k] =
                        track->iterate.z[k * m + i] + constant + (offset ? offset[i] : 0);
        }
    }
    return PARDAL_OK;
}

/* A finished result is not fitted again, even one so old that it has no predictions. */
static bool take_earlier_prediction(PdJob *job, int64_t chosen) {
    const PdRecord *earlier = job->options->resume;
    const char *status = pd_get_text(earlier, "status");
    if (!status || strcmp(status, "converged") != 0 ||
        pd_get_number(earlier, "lambda") != job->lambdas[chosen] ||
        pd_get_number(earlier, "tol") > job->options->tol)
        return false;
    int64_t count = 0;
    const double *prediction = pd_get_values(earlier, "cv/prediction", PD_REAL, &count);
    job->folds.prediction = count == pd_length(&job->full->fit.space) ? prediction : NULL;
    return true;
}

/* Uses the folds in hand if it can, and notes which are left. */
static pardal_code begin_predicting(PdJob *job, int64_t chosen) {
    int64_t length = pd_length(&job->full->fit.space);
    job->prediction = pd_allocate_reals(&job->arena, length);
    pardal_code code = pd_agree(job->work->comm, job->arena.code);
    if (code) return code;
    for (int64_t i = 0; i < length; i++) job->prediction[i] = NAN;
    bool uses_them =
        job->first_fold + job->fold_track_count == job->folds.count && has_solutions(job, chosen);
    job->refit_end = uses_them ? job->first_fold : job->folds.count;
    return uses_them ? predict_in_hand(job, chosen) : PARDAL_OK;
}

pardal_code pd_predict_out_of_fold(PdJob *job) {
    int64_t chosen = pd_job_choice(job);
    job->folds.is_complete = !job->refits && take_earlier_prediction(job, chosen);
    if (job->folds.is_complete) return PARDAL_OK;
    int64_t next = job->refits ? job->first_fold + job->fold_track_count : 0;
    pardal_code code = job->refits ? predict_in_hand(job, chosen) : begin_predicting(job, chosen);
    job->refits = true;
    if (code) return code;
    if (next < job->refit_end) return job->stop->agreed ? PARDAL_OK : pd_begin_tracks(job, next);
    job->folds.prediction = job->prediction, job->folds.is_complete = true;
    return PARDAL_OK;
}
