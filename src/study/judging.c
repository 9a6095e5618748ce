/* The second half of a round: what the sweep has shown of its answers. */
#include "base/vector.h"
#include "study/planning.h"

/* Rounds without progress, each on twice the columns, before a lambda counts as stalled. */
enum { MOST_IDLE_ROUNDS = 5 };
/* Rounds that a certified lambda may spend on bringing its residual to its dual point. */
enum { MOST_SETTLING_ROUNDS = 3 };

static void begin_bound(const PdTrack *track, const PdPoint *point,
                        const PdDualCandidate *dual_candidate, PdDualValues *found) {
    PdInfeasibility infeasibility = dual_candidate->infeasibility;
    if (dual_candidate->lambda != point->lambda)
        infeasibility =
            pd_only_ratio(infeasibility.largest_ratio * dual_candidate->lambda / point->lambda);
    pd_dual_values_later(&track->fit, dual_candidate->theta, infeasibility, track->work->whole,
                         found);
}

static void take_dual(PdTrack *track, PdPoint *point, const PdDualCandidate *dual_candidate,
                      PdDualBound bound, bool certifies) {
    if (!(bound.value > point->dual_value || certifies)) return;
    point->dual_value = bound.value;
    pd_duals_put(&track->duals, point - track->points, bound.scale, dual_candidate->theta);
}

static bool needs_settling(const PdTrack *track, PdPoint *point,
                           const PdDualCandidate *dual_candidate, PdDualBound bound) {
    if (point->solver_stalled || point->iterations >= track->iterate.settings->most_iterations ||
        pd_residual_is_dual(track, bound.scale))
        return false;
    return dual_candidate->lambda > point->lambda ||
           point->settling_rounds++ < MOST_SETTLING_ROUNDS;
}

static pardal_code judge(PdTrack *track, PdPoint *point, const PdDualCandidate *dual_candidate,
                         PdDualBound bound) {
    const PdStop *stop = track->iterate.stop;
    double tol = track->iterate.settings->tol, gap_before = point->gap;
    double before = pd_state_objective(&point->best, point->lambda),
           objective = pd_state_objective(&point->trial, point->lambda);
    take_dual(track, point, dual_candidate, bound, pd_relative_gap(objective, bound.value) <= tol);
    pardal_code code = PARDAL_OK;
    if (objective <= before || pd_relative_gap(objective, point->dual_value) <= tol)
        code = pd_state_copy(&point->best, &point->trial, 0);
    point->gap =
        pd_relative_gap(pd_state_objective(&point->best, point->lambda), point->dual_value);
    PdHistory *history = track->iterate.history;
    if (point->history_row >= 0 && point->history_row < history->count)
        history->rows[point->history_row].gap = pd_relative_gap(objective, point->dual_value);
    point->history_row = -1;

    bool progress = pd_is_progress(point->gap, gap_before, objective, before) ||
                    dual_candidate->lambda != point->lambda;
    bool paused = track->working.set.whole && stop->checkpoint_due;
    point->idle_rounds = progress || paused ? 0 : point->idle_rounds + 1;
    if (point->gap <= tol)
        point->status =
            needs_settling(track, point, dual_candidate, bound) ? PD_UNFINISHED : PD_CONVERGED;
    else if (point->iterations >= track->iterate.settings->most_iterations)
        point->status = PD_ITERATION_LIMIT;
    else if (!stop->agreed && (point->idle_rounds >= MOST_IDLE_ROUNDS ||
                               (point->solver_stalled && (track->working.set.whole || !progress))))
        point->status = PD_STALLED;
    if (point->status != PD_UNFINISHED) pd_state_free(&point->trial);
    return code;
}

pardal_code pd_track_judge(PdTrack *track, const PdDualCandidate *dual_candidates) {
    pardal_code code = PARDAL_OK;
    int passed = 0;
    PdDualValues found[PD_LARGEST_BATCH];
    double violators = (double)pd_count_violators(&track->working, track->problem, &track->scores);
    for (int b = 0; b < track->batch_count; b++)
        begin_bound(track, &track->points[track->batch[b]], &dual_candidates[b], &found[b]);
    pd_sum_later(&track->fit.shares, &violators, 1);
    pd_finish_sums(&track->fit.shares);
    for (int b = 0; b < track->batch_count; b++) {
        PdPoint *point = &track->points[track->batch[b]];
        pardal_code judged =
            judge(track, point, &dual_candidates[b], pd_best_dual_bound(&found[b]));
        if (!code) code = judged;
        passed += point->status != PD_UNFINISHED;
    }
    if (track->batch_count > 0) {
        track->violators = (int64_t)violators;
        track->shortfall = dual_candidates[track->batch_count - 1].infeasibility.largest_ratio;
        int most = pd_lambdas_in_round(track);
        track->batch_limit = (int)pd_min(
            passed == track->batch_count ? most + 1 + most / 2 : passed + 1, PD_LARGEST_BATCH);
    }
    track->batch_count = 0;
    if (!code && track->iterate.history) code = track->iterate.history->arena.code;
    return pd_agree(track->fit.comm, code);
}
