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

static pardal_code fit_again(PdJob *job, int64_t first_fold, int64_t chosen) {
    pardal_code code = pd_begin_tracks(job, first_fold);
    for (int f = 0; f < job->fold_track_count && !code; f++)
        job->folds.gap[(first_fold + f) * job->folds.lambdas + chosen] = NAN;
    if (!code) code = pd_give_folds_lambdas(job);
    return code ? code : pd_run_rounds(job);
}

static pardal_code predict_in_hand(PdJob *job, int64_t chosen, double *prediction) {
    const double *offset = pd_offset(job->problem);
    for (int f = 0; f < job->fold_track_count; f++) {
        PdTrack *track = &job->fold_tracks[f];
        const PdFit *fit = &track->fit;
        pardal_code code =
            pd_track_build_set(track, job->problem, &job->work, &track->points[chosen].best, 0);
        if (code) return code;
        for (int i = 0; i < fit->rows.m; i++)
            if (fit->held_out.s[i] > 0)
                prediction[i] =
                    track->iterate.z[i] + fit->encoding.offset + (offset ? offset[i] : 0);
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
    job->folds.prediction = count == job->problem->a.m ? prediction : NULL;
    return true;
}

pardal_code pd_predict_out_of_fold(PdJob *job) {
    int64_t chosen = pd_job_choice(job), m = job->problem->a.m, left = job->folds.count;
    job->folds.is_complete = take_earlier_prediction(job, chosen);
    if (job->folds.is_complete) return PARDAL_OK;
    double *prediction = pd_take_reals(&job->arena, m);
    pardal_code code = pd_agree(job->work.comm, job->arena.code);
    for (int64_t i = 0; i < m && !code; i++) prediction[i] = NAN;
    if (!code && job->first_fold + job->fold_track_count == left && has_solutions(job, chosen)) {
        code = predict_in_hand(job, chosen, prediction);
        left = job->first_fold;
    }
    job->refits = true;
    for (int64_t first = 0; first < left && !code; first += job->fold_track_count) {
        code = fit_again(job, first, chosen);
        if (code || job->stop.agreed) return code;
        code = predict_in_hand(job, chosen, prediction);
    }
    if (!code) job->folds.prediction = prediction, job->folds.is_complete = true;
    return code;
}
