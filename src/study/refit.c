#include "study/refit.h"

#include "study/ending.h"

pardal_code pd_begin_refit(PdJob *job) {
    PdTrackLinks links = {.stop = job->stop,
                          .counters = &job->counters,
                          .memory = job->work->budget.back_ends / job->in_batch,
                          .largest_batch = 1,
                          .sharers = job->in_batch,
                          .host = job->place % job->work->comm->size,
                          .fits = job->in_batch};
    pd_track_retire(job->full);
    PdTrack *track = pd_allocate(&job->arena, 1, sizeof *track);
    pardal_code code = pd_agree(job->work->comm, job->arena.code);
    if (code) return code;
    job->refit = track;
    code = pd_track_open(track, &job->settings, job->problem, job->work, (PdSplit){0});
    if (!code) code = pd_track_begin(track, links, job->dual_candidates);
    job->dual_candidate_count = !code;
    return code;
}

pardal_code pd_start_refit(PdJob *job) {
    PdTrack *track = job->refit;
    const PdPoint *chosen = &job->full->points[pd_job_choice(job)];
    /* The loss is a sum, so the same penalty per sample needs a larger lambda. */
    double lambda = chosen->lambda * (track->fit.weights.total / job->full->fit.weights.total);
    pardal_code code = pd_track_set_lambdas(track, &lambda, 1, true);
    if (code || pd_track_next(track) > 0 || lambda == 0) return code;
    PdState start = chosen->best;
    start.lambda = start.eta = 0;
    if (job->settings.model.loss->is_quadratic || track->fit.model->outputs > 1)
        start.centred_intercept = track->null.centred_intercept;
    return pd_track_adopt(track, &start);
}
