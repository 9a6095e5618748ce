/* The start and end of a track. Its rounds are in round.c. */
#include "study/track.h"

#include "base/vector.h"
#include "methods/dal/dal.h"

static pardal_code fit_free_columns(PdTrack *track) {
    PdFit *fit = &track->fit;
    PdSession *session = fit->session;
    PdIterate *it = &track->iterate;
    PdState start = {
        .level = session->model.intercept ? session->model.loss->best_constant(&fit->rows) : 0};
    pardal_code code = pd_working_set_of_free_columns(&track->set, fit);
    if (!code) code = pd_iterate_prepare(it);
    if (code) return code;
    pd_iterate_load(it, &start);
    /* The gap is second order in the error that lambda_max will inherit. */
    pd_iterate_set_task(
        it, (PdTask){.lambda = 1, .goal = 1e-14, .final = true, .most_iterations = 200});
    code = pd_dal.run(it);
    it->eta = 0;
    return code ? code : pd_iterate_store(it, &track->null);
}

pardal_code pd_track_begin(PdTrack *track, const PdMethod *method, PdHistory *history,
                           PdProbe *probe) {
    PdSession *session = track->fit.session;
    int64_t m = track->fit.rows.m;
    track->method = method;
    track->batch_limit = 1;
    track->iterate = (PdIterate){.fit = &track->fit, .set = &track->set, .newton = &track->newton};
    track->null_dual = pd_take_reals(&track->arena, m);
    track->thetas = pd_take_reals(&track->arena, m * PD_LARGEST_BATCH);
    pardal_code code = track->arena.code;
    if (!code)
        code = pd_newton_init(&track->newton, session->options->newton, session->newton_memory);
    code = pd_agree(session->comm, code);
    if (!code) code = fit_free_columns(track);
    if (code) return code;
    track->iterate.history = history;
    pd_copy(m, track->iterate.dual, track->null_dual);
    *probe = (PdProbe){.fit = &track->fit, .lambda = 1, .theta = track->null_dual};
    return PARDAL_OK;
}

void pd_track_find_lambda_max(PdTrack *track, const PdProbe *probe) {
    PdFit *fit = &track->fit;
    fit->lambda_max = track->null.loss <= fit->rounding_floor ? 0 : probe->excess.largest_ratio;
    track->null.lambda = fit->lambda_max;
    track->violators = INT64_MAX;
}

static pardal_code start_at_null(PdTrack *track, PdPoint *point) {
    const PdFit *fit = &track->fit;
    int m = fit->rows.m;
    bool is_null = point->lambda >= fit->lambda_max;
    PdExcess excess = {is_null ? 1 : fit->lambda_max / point->lambda, INFINITY};
    PdDualBound bound = pd_dual_bound(fit, track->null_dual, excess, track->thetas);
    pd_broadcast(fit->session->comm, &bound, sizeof bound);
    if (track->null.loss <= fit->rounding_floor) bound = (PdDualBound){track->null.loss, 0};
    for (int i = 0; i < m; i++) point->dual[i] = bound.scale * track->null_dual[i];
    point->dual_value = bound.value;
    point->gap = pd_relative_gap(track->null.loss, bound.value);
    point->history_row = -1;
    if (is_null) point->status = PD_STALLED;
    /* Just under lambda_max, w = 0 is within the tolerance but is not what a user expects. */
    if (point->gap <= fit->session->options->tol && point->lambda >= fit->lambda_max * (1 - 1e-9))
        point->status = PD_CONVERGED;
    return pd_state_copy(&point->best, &track->null, 0);
}

pardal_code pd_track_set_lambdas(PdTrack *track, const double *lambdas, int64_t count) {
    PdComm *comm = track->fit.session->comm;
    int m = track->fit.rows.m;
    track->points = pd_take(&track->arena, count, sizeof *track->points);
    double *duals = pd_take(&track->arena, count, (size_t)m * sizeof *duals);
    pardal_code code = pd_agree(comm, track->arena.code);
    if (code) return code;
    track->count = count;
    code = pd_state_copy(&track->latest, &track->null, m);
    for (int64_t k = 0; k < count; k++) {
        track->points[k] =
            (PdPoint){.lambda = lambdas[k] * track->fit.lambda_factor, .dual = duals + k * m};
        pardal_code copied = start_at_null(track, &track->points[k]);
        if (!code) code = copied;
    }
    return pd_agree(comm, code);
}

int64_t pd_track_next(const PdTrack *track) {
    int64_t k = 0;
    while (k < track->count && track->points[k].status != PD_UNFINISHED) k++;
    return k;
}

void pd_track_free(PdTrack *track) {
    for (int64_t k = 0; k < track->count; k++) {
        pd_state_free(&track->points[k].best);
        pd_state_free(&track->points[k].trial);
    }
    pd_state_free(&track->null);
    pd_state_free(&track->latest);
    pd_newton_free(&track->newton);
    pd_arena_free(&track->iterate.arena);
    pd_working_set_free(&track->set);
    pd_fit_free(&track->fit);
    pd_arena_free(&track->arena);
    *track = (PdTrack){0};
}
