#include "study/unpenalised.h"

#include "base/error.h"
#include "base/monitor.h"
#include "study/diagnosis.h"
#include "study/ending.h"

static pardal_code refuse_exact_fit(void) {
    return pd_fail(PARDAL_ERROR_INPUT,
                   "the columns fit the target exactly, and no gap relative to a loss of 0 exists");
}

/* Fits the blocks of the view whose weight is 0, which have so many columns on this rank. */
static pardal_code fit_free_blocks(PdJob *job, const PdSettings *settings, const PdTrack *track,
                                   PdProblem *view, int64_t columns, PdTrack *free) {
    pardal_code code = pd_agree(track->fit.comm, view->arena.code);
    if (code) return code;
    columns = pd_total(track->fit.comm, columns);
    if (columns > track->fit.rows_in_use)
        return pd_fail(PARDAL_ERROR_INPUT,
                       "%d rows cannot determine the coefficients of %lld columns",
                       track->fit.rows_in_use / pd_rows_per_sample(view),
                       (long long)columns / pd_rows_per_sample(view));
    PdTrackLinks links = {.stop = job->stop,
                          .counters = &job->counters,
                          .memory =
                              job->work->budget.back_ends / job->in_batch / pd_track_count(job),
                          .largest_batch = 1,
                          .fits = 1};
    code = pd_track_open(free, settings, view, job->work, track->fit.split);
    if (!code) code = pd_track_begin(free, links, &(PdDualCandidate){0});
    if (!code)
        code = pd_diagnose_free_columns(job, free,
                                        track->fit.split.folds ? &track->fit.split.fold : NULL);
    return code || free->null.loss > free->fit.rounding_floor ? code : refuse_exact_fit();
}

static pardal_code fit_all_columns(PdJob *job, const PdTrack *track, PdProblem *view,
                                   PdTrack *free) {
    const PdProblem *problem = track->problem;
    double *weights = pd_allocate_reals(&view->arena, pd_block_count(problem));
    int64_t columns = 0;
    for (int64_t g = 0; g < pd_block_count(problem) && weights; g++) {
        weights[g] = isinf(pd_block_weight(problem, g)) ? INFINITY : 0;
        columns +=
            weights[g] == 0 ? pd_first_place(problem, g + 1) - pd_first_place(problem, g) : 0;
    }
    view->penalty_weights = weights;
    return fit_free_blocks(job, &job->settings, track, view, columns, free);
}

/* The dual point is `scale` times the free track's. */
static pardal_code take_answer(const PdTrack *free, PdPoint *point, double *scale) {
    PdDualBound bound = pd_null_dual_bound(free, (PdInfeasibility){0});
    pardal_code code = pd_agree(free->fit.comm, pd_state_copy(&point->best, &free->null, 0));
    if (code) return code;
    *scale = bound.scale;
    point->dual_value = bound.value;
    point->gap = pd_relative_gap(point->best.loss, bound.value);
    point->status = point->gap <= free->iterate.settings->tol ? PD_CONVERGED : PD_STALLED;
    return PARDAL_OK;
}

pardal_code pd_fit_unpenalised(PdJob *job, PdTrack *track) {
    int64_t k = pd_track_next(track);
    PdProblem view = *track->problem;
    PdTrack free = {0};
    view.arena = (PdArena){0};
    pardal_code code = fit_all_columns(job, track, &view, &free);
    double scale = 0;
    if (!code) code = take_answer(&free, &track->points[k], &scale);
    if (!code) pd_duals_put(&track->duals, k, scale, free.null_dual);
    pd_track_free(&free);
    pd_arena_free(&view.arena);
    if (code != PARDAL_ERROR_INPUT) return code;
    if (k == 0)
        return pd_fail(code, "lambda = 0 cannot be certified: %s; use a positive lambda",
                       pd_message());
    pd_warn(job->options, track->fit.comm, "lambda = 0 is left out, as it cannot be certified: %s",
            pd_message());
    pd_end_at(job, k, "zero_lambda");
    return PARDAL_OK;
}

pardal_code pd_fit_support(PdJob *job, const PdTrack *track, const PdState *support, PdPoint *fit) {
    /* Each column becomes a block, since a group need not be in the support as a whole. */
    PdProblem view = *track->problem;
    PdOptions options = *job->options;
    PdSettings settings = job->settings;
    PdTrack free = {0};
    view.arena = (PdArena){0}, view.groups = (PdGroups){0};
    options.groups = NULL, options.group_l1_ratio = 0;
    pardal_code code = pd_model_choose(&options, &view, &settings.model);
    settings.model.covariates = job->settings.model.covariates;
    double *weights = pd_allocate_reals(&view.arena, view.a.local);
    for (int64_t j = 0; weights && j < view.a.local; j++) weights[j] = INFINITY;
    int64_t columns = 0;
    for (int64_t k = 0; weights && k < support->count; k++) {
        columns += weights[support->column[k]] != 0;
        weights[support->column[k]] = 0;
    }
    view.penalty_weights = weights;
    int64_t *block_list = job->work->block_list;
    if (track->problem->groups.start)
        job->work->block_list = pd_allocate_integers(&view.arena, view.a.local);
    if (!code) code = fit_free_blocks(job, &settings, track, &view, columns, &free);
    if (!code) code = take_answer(&free, fit, &(double){0});
    job->work->block_list = block_list;
    pd_track_free(&free);
    pd_arena_free(&view.arena);
    return code;
}
