#include "study/ending.h"

#include "base/vector.h"

/* With a patience under this, a few lambdas too many cost less than a sweep for each. */
enum { FEWEST_AHEAD = 4 };

bool pd_job_chooses(const PdJob *job) {
    return job->order.kind == PD_CV || pd_validation(job->problem);
}

double pd_job_error(const PdJob *job, int64_t k) {
    if (job->order.kind == PD_CV) return pd_folds_mean(&job->folds, k);
    const PdPoint *point = &job->full->points[k];
    return point->status == PD_UNFINISHED ? NAN : point->best.held_out_error;
}

/* The best lambda of those known from the first on, and where the patience runs out, or 0. */
typedef struct {
    int64_t best, end;
} Curve;

static Curve follow_curve(const PdJob *job) {
    Curve curve = {0};
    double least = INFINITY;
    for (int64_t k = 0; k < job->lambda_count && !curve.end; k++) {
        double error = pd_job_error(job, k);
        if (isnan(error)) break;
        if (error < least)
            least = error, curve.best = k;
        else if (k - curve.best == job->options->patience)
            curve.end = k + 1;
    }
    return curve;
}

int64_t pd_job_choice(const PdJob *job) {
    if (!pd_job_chooses(job)) return job->lambda_count - 1;
    int64_t best = follow_curve(job).best;
    bool simplest = job->order.kind == PD_CV && strcmp(job->options->rule, "1se") == 0;
    return simplest ? pd_folds_within_one_error(&job->folds, best) : best;
}

PdOwnFit pd_own_fit(const PdJob *job) {
    return job->refit && job->refit->count ? (PdOwnFit){job->refit, 0}
                                           : (PdOwnFit){job->full, pd_job_choice(job)};
}

void pd_end_at(PdJob *job, int64_t count, const char *reason) {
    if (count == 0 || count > job->lambda_count || count == job->grid_count) return;
    job->lambda_count = count;
    job->ended_by = reason;
    for (int t = 0; t < pd_track_count(job); t++) pd_track_shorten(pd_track_at(job, t), count);
}

void pd_find_ending(PdJob *job) {
    const PdOptions *options = job->options;
    if (options->patience && pd_job_chooses(job)) pd_end_at(job, follow_curve(job).end, "patience");
    for (int64_t k = 0; k < job->lambda_count && options->max_nonzeros; k++) {
        const PdPoint *point = &job->full->points[k];
        if (point->status != PD_UNFINISHED && point->best.nonzeros > options->max_nonzeros)
            pd_end_at(job, k + 1, "max_nonzeros");
    }
}

static int64_t begun_points(const PdTrack *track) {
    int64_t count = track->count;
    while (count > 0 && !track->points[count - 1].attempted &&
           track->points[count - 1].status == PD_UNFINISHED)
        count--;
    return count;
}

void pd_limit_round(const PdJob *job, PdTrack *track) {
    const PdOptions *options = job->options;
    track->horizon = track->count;
    if (track == job->refit) return;
    if (options->max_nonzeros && track == job->full) track->most_nonzeros = options->max_nonzeros;
    if (options->max_nonzeros && track != job->full) track->horizon = begun_points(job->full);
    /* The curve needs every fold, so only the last folds in hand can wait for it. */
    if (options->patience && pd_job_chooses(job) &&
        job->first_fold + job->fold_track_count == job->folds.count)
        track->horizon = pd_min(track->horizon, follow_curve(job).best + 1 +
                                                    pd_max(options->patience, FEWEST_AHEAD));
}
