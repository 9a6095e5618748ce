#include "study/lockstep.h"

#include "base/error.h"
#include "base/vector.h"
#include "study/diagnosis.h"
#include "study/ending.h"
#include "study/foresight.h"
#include "study/unpenalised.h"

void pd_free_fold_tracks(PdJob *job) {
    for (int f = 0; f < job->fold_track_count; f++) pd_track_free(&job->fold_tracks[f]);
}

pardal_code pd_begin_tracks(PdJob *job, int64_t first_fold) {
    pd_free_fold_tracks(job);
    job->first_fold = first_fold;
    job->fold_track_count = (int)pd_min(PD_MOST_FOLDS_AT_ONCE, job->folds.count - job->first_fold);
    int first = job->has_begun, count = pd_track_count(job) - first;
    double memory = job->work->budget.back_ends / job->in_batch / pd_track_count(job);
    pardal_code code = PARDAL_OK;
    for (int f = 0; f < job->fold_track_count && !code; f++) {
        code = pd_track_open(
            &job->fold_tracks[f], &job->settings, job->problem, job->work,
            (PdSplit){.folds = job->folds.ids, .fold = job->folds.labels[first_fold + f]});
        job->folds.weight[first_fold + f] = job->fold_tracks[f].fit.judged_weight;
    }
    if (!code && job->folds.count > 0 && pd_sum_of(job->folds.count, job->folds.weight) == 0)
        code = pd_fail(PARDAL_ERROR_INPUT,
                       "no fold has rows that --metric %s can judge by themselves; use fewer "
                       "folds, or another metric",
                       job->options->metric);
    for (int p = 0; p < count && !code; p++) {
        PdTrack *track = pd_track_at(job, first + p);
        PdTrackLinks links = {job->stop,
                              &job->counters,
                              track == job->full ? &job->history : NULL,
                              memory,
                              job->work->budget.lambdas,
                              job->gram_cache,
                              job->in_batch,
                              (job->place * pd_track_count(job) + first + p) %
                                  job->work->comm->size,
                              job->in_batch * pd_track_count(job)};
        code = pd_track_begin(track, links, &job->dual_candidates[p]);
        if (!code)
            code = pd_diagnose_free_columns(
                job, track,
                track == job->full
                    ? NULL
                    : &job->folds.labels[job->first_fold + (track - job->fold_tracks)]);
        /* That iterate may have all rows, and a round begins with a new one. */
        pd_arena_free(&track->iterate.arena);
    }
    job->dual_candidate_count = count;
    return code;
}

void pd_find_lambda_max(PdJob *job) {
    for (int first = job->has_begun, t = first; t < pd_track_count(job); t++)
        pd_track_find_lambda_max(pd_track_at(job, t), &job->dual_candidates[t - first]);
}

/* Copies what the folds have finished into their table, and what a resumed table has into them. */
static void tally_folds(PdJob *job) {
    PdFolds *folds = &job->folds;
    for (int f = 0; f < job->fold_track_count; f++) {
        const PdTrack *track = &job->fold_tracks[f];
        for (int64_t k = 0, cell = (job->first_fold + f) * folds->lambdas; k < track->count;
             k++, cell++) {
            PdPoint *point = &track->points[k];
            if (!isnan(folds->gap[cell])) {
                if (point->status == PD_UNFINISHED)
                    point->status = PD_CONVERGED, point->is_inherited = true;
            } else if (point->status != PD_UNFINISHED) {
                /* A fit that is made again must not change the choice. */
                if (isnan(folds->error[cell])) folds->error[cell] = point->best.held_out_error;
                folds->gap[cell] = point->gap;
                if (point->status > folds->status) folds->status = point->status;
            }
        }
    }
}

pardal_code pd_give_folds_lambdas(PdJob *job) {
    pardal_code code = PARDAL_OK;
    for (int f = 0; f < job->fold_track_count && !code; f++)
        code = pd_track_set_lambdas(&job->fold_tracks[f], job->lambdas, job->lambda_count, false);
    if (!code) tally_folds(job);
    return code;
}

pardal_code pd_begin_rounds(PdJob *job) {
    pardal_code code = PARDAL_OK;
    for (int t = 0; t < pd_track_count(job) && !code && !job->stop->agreed; t++) {
        PdTrack *track = pd_track_at(job, t);
        pd_limit_round(job, track);
        if (pd_track_next(track) >= track->horizon) continue;
        if (track->points[pd_track_next(track)].lambda == 0) {
            code = pd_fit_unpenalised(job, track);
            continue;
        }
        code = pd_track_begin_round(track);
        if (!code) pd_foresee_batch(track);
        /* With no message to share, a fit is best finished while its columns are cached. */
        if (!code && track->iterate.fit->space.parts->size == 1)
            code = pd_solve_together(&track, 1, &(PdIterate *){NULL});
    }
    return code;
}

void pd_list_dual_candidates(PdJob *job) {
    bool needs_sweep = false;
    for (int t = 0; t < pd_track_count(job); t++)
        needs_sweep |= pd_track_at(job, t)->batch_count > 0 && pd_track_at(job, t)->needs_sweep;
    int count = 0;
    for (int t = 0; t < pd_track_count(job); t++) {
        PdTrack *track = pd_track_at(job, t);

        for (int b = 0; b < track->batch_count; b++)
            job->dual_candidates[count++] = track->dual_candidates[b];
    }
    job->dual_candidate_count = needs_sweep ? count : 0;
}

pardal_code pd_judge_tracks(PdJob *job) {
    pardal_code code = PARDAL_OK;
    for (int t = 0, first = 0; t < pd_track_count(job) && !code; t++) {
        int dual_candidates = pd_track_at(job, t)->batch_count;
        if (dual_candidates)
            code = pd_track_judge(pd_track_at(job, t), job->dual_candidates + first);
        if (dual_candidates && !code) pd_learn_from_batch(pd_track_at(job, t), dual_candidates);
        first += dual_candidates;
    }
    tally_folds(job);
    if (!code) pd_find_ending(job);
    return code;
}

int64_t pd_points_done(const PdJob *job) {
    int64_t done = 0;
    for (int t = 0; t < pd_track_count(job); t++) done += pd_track_next(pd_track_at(job, t));
    return done;
}
