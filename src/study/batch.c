#include "study/batch.h"

#include "base/error.h"
#include "base/monitor.h"
#include "base/vector.h"
#include "store/disk.h"
#include "study/budget.h"
#include "study/lockstep.h"
#include "study/noise_level.h"
#include "study/operator_sweep.h"
#include "study/report.h"
#include "study/steps.h"

static pardal_code give_up(PdJob *job) {
    job->is_over = true;
    job->dual_candidate_count = 0;
    job->fault = pd_duplicate_text(&job->arena, pd_message());
    return pd_agree(job->work->comm, job->arena.code);
}

/* A job that cannot take up its earlier result ends the run, or that result would be lost. */
static pardal_code for_each_job(PdBatch *batch, pardal_code (*step)(PdJob *job)) {
    for (PdJob *job = batch->jobs; job < batch->jobs + batch->count; job++) {
        pardal_code code = job->is_over ? PARDAL_OK : step(job);
        if (code == PARDAL_ERROR_INPUT && job->name)
            code = job->options->resume && !job->has_begun
                       ? pd_fail(code, "target '%.80s': %s", job->name, pd_message())
                       : give_up(job);
        if (code) return code;
    }
    return PARDAL_OK;
}

static void add_sweep(PdCounters *counters, const PdCounters *sweep) {
    counters->passes += sweep->passes;
    counters->screening_passes += sweep->screening_passes;
    counters->first_pass_seconds += sweep->first_pass_seconds;
    counters->sweep_seconds += sweep->sweep_seconds;
    counters->columns_reread += sweep->columns_reread;
}

/* Answers the dual candidates that wait, if there are any. */
static pardal_code sweep(PdBatch *batch) {
    PdJob *end = batch->jobs + batch->count;
    int count = 0;
    for (const PdJob *job = batch->jobs; job < end; job++) count += job->dual_candidate_count;
    if (count == 0) return PARDAL_OK;
    PdArena arena = {0};
    PdCounters counted = {0};
    PdDualCandidate *dual_candidates = pd_allocate(&arena, count, sizeof *dual_candidates),
                    *next = dual_candidates;
    pardal_code code =
        pd_agree(batch->work->comm, dual_candidates ? PARDAL_OK : PARDAL_ERROR_MEMORY);
    for (const PdJob *job = batch->jobs; job < end && dual_candidates; job++)
        for (int p = 0; p < job->dual_candidate_count; p++) *next++ = job->dual_candidates[p];
    if (!code)
        code = (batch->problem->a.products ? pd_sweep_operator : pd_sweep)(
            batch->problem, batch->work, batch->stop, &counted, dual_candidates, count);
    add_sweep(batch->sweeps, &counted);
    next = dual_candidates;
    for (PdJob *job = batch->jobs; job < end; job++) {
        for (int p = 0; p < job->dual_candidate_count && dual_candidates && !code; p++)
            job->dual_candidates[p] = *next++;
        if (job->dual_candidate_count) add_sweep(&job->counters, &counted);
        job->dual_candidate_count = 0;
    }
    pd_arena_free(&arena);
    return code;
}

static void reserve_for_saving(const PdBatch *batch) {
    double bytes = pd_bytes_to_write(batch->jobs);
    for (int j = 0; j < batch->count; j++) bytes += pd_bytes_to_report(&batch->jobs[j]);
    pd_limit_reserve(bytes);
}

/* A step that replaces answers draws on the reserve, so that the limit cannot cut it short. */
static pardal_code replace_answers(PdBatch *batch, pardal_code (*step)(PdJob *job)) {
    PdMemoryLimit limit = pd_limit_lift();
    pardal_code code = for_each_job(batch, step);
    pd_limit_restore(limit);
    batch->is_torn = code != PARDAL_OK;
    reserve_for_saving(batch);
    return code;
}

static pardal_code judge(PdJob *job) {
    pardal_code code = pd_judge_tracks(job);
    return code ? code : pd_follow_noise_level(job);
}

static pardal_code certify(PdBatch *batch) {
    for (PdJob *job = batch->jobs; job < batch->jobs + batch->count; job++)
        if (!job->is_over) pd_list_dual_candidates(job);
    pardal_code code = sweep(batch);
    return code ? code : replace_answers(batch, judge);
}

/* Returns whether the tracks in hand have work left. One job counts lambdas; many count jobs. */
static bool show_progress(PdBatch *batch) {
    double done = (double)batch->jobs_before, total = (double)batch->jobs->targets;
    bool stop = false, has_work = false, shows = true;
    for (PdJob *job = batch->jobs; job < batch->jobs + batch->count; job++) {
        double own = 1, all = 1;
        if (!job->is_over) {
            int64_t in_hand = pd_points_done(job);
            has_work |= job->refit ? pd_track_next(job->refit) == 0
                                   : in_hand < pd_track_count(job) * job->lambda_count;
            stop |= pd_history_announce(&job->history, job->options);
            all = (double)((job->folds.count + 1) * job->lambda_count);
            own = job->refits || job->refit
                      ? all
                      : (double)(in_hand + job->first_fold * job->lambda_count);
        }
        if (job->name)
            done += own / all;
        else
            done = own, total = all,
            shows = job->order.kind != PD_SOLVE && !job->refits && !job->refit;
    }
    if (shows)
        stop |= pd_progress_of_reading(batch->stop->options, "fitting", done, total,
                                       pd_stop_seconds(batch->stop), batch->work->bytes_read);
    pd_stop_request(batch->stop, stop);
    return has_work;
}

void pd_offer_checkpoint(PdStop *stop, const PdRecord *snapshot) {
    pd_stop_request(stop, pd_notify(stop->options, &(pardal_event){.kind = PARDAL_EVENT_CHECKPOINT,
                                                                   .snapshot = snapshot}));
    stop->next_checkpoint = pd_clock() + stop->options->checkpoint_every;
}

static pardal_code save_checkpoint(PdBatch *batch) {
    PdMemoryLimit limit = pd_limit_lift();
    pardal_code code = batch->checkpoint(batch);
    pd_limit_restore(limit);
    return code;
}

static pardal_code solve_round(PdBatch *batch) {
    PdArena arena = {0};
    int64_t most = (int64_t)batch->count * (PD_MOST_FOLDS_AT_ONCE + 1);
    PdTrack **tracks = pd_allocate(&arena, most, sizeof(PdTrack *));
    PdIterate **iterates = pd_allocate(&arena, most, sizeof(PdIterate *));
    pardal_code code = pd_agree(batch->work->comm, iterates ? PARDAL_OK : PARDAL_ERROR_MEMORY);
    if (!code) code = for_each_job(batch, pd_begin_rounds);
    int count = 0;
    for (PdJob *job = batch->jobs; job < batch->jobs + batch->count && !code; job++)
        for (int t = 0; t < pd_track_count(job) && !job->is_over; t++)
            tracks[count++] = pd_track_at(job, t);
    if (!code) code = pd_solve_together(tracks, count, iterates);
    pd_arena_free(&arena);
    return code;
}

/* Until the tracks in hand have finished, or the run must stop. */
static pardal_code run_rounds(PdBatch *batch) {
    pardal_code code = certify(batch);
    while (!code && show_progress(batch) && !pd_must_stop(batch->stop)) {
        if (batch->stop->checkpoint_due) code = save_checkpoint(batch);
        if (!code) code = solve_round(batch);
        if (!code) code = certify(batch);
    }
    return code;
}

static bool is_over(const PdBatch *batch) {
    for (int j = 0; j < batch->count; j++)
        if (!batch->jobs[j].is_over) return false;
    return true;
}

static bool have_begun(const PdBatch *batch) {
    for (int j = 0; j < batch->count; j++)
        if (!batch->jobs[j].has_begun && !batch->jobs[j].fault) return false;
    return true;
}

static pardal_code abandon_round(PdJob *job) {
    return pd_track_abandon_round(job->full);
}

pardal_code pd_run_batch(PdBatch *batch) {
    /* A stop must not cut short the fits from which lambda_max comes. */
    batch->stop->has_result = false;
    for (int j = 0; j < batch->count; j++) batch->jobs[j].place = j;
    pardal_code code = for_each_job(batch, pd_job_prepare);
    if (!code) reserve_for_saving(batch);
    while (!code && !is_over(batch)) {
        code = sweep(batch);
        if (!code) code = pd_disk_judge(&batch->problem->a);
        batch->stop->has_result |= !code;
        if (!code) code = for_each_job(batch, pd_job_start);
        if (!code) code = run_rounds(batch);
        if (!code) code = for_each_job(batch, pd_job_go_on);
    }
    if (batch->is_torn || !have_begun(batch)) return code;
    /* What is certified stays so. A round that ran out of memory has left nothing worth having. */
    if (code == PARDAL_ERROR_MEMORY) {
        batch->stop->agreed = PD_MEMORY_LIMIT;
        return PARDAL_OK;
    }
    if (code != PARDAL_INTERRUPTED) return code;
    pd_must_stop(batch->stop);
    return replace_answers(batch, abandon_round);
}

pardal_code pd_open_work_for(PdWork *work, PdProblem *problem, const PdOptions *options,
                             PdJobOrder order, int64_t targets) {
    /* A method on all of A makes too few sweeps to repay its bounds, and a dense w can use none. */
    PdBoundPolicy bounds = strcmp(options->screening, "on") == 0 ? PD_BOUNDS_ALWAYS
                           : strcmp(options->screening, "off") == 0 || order.method->whole_set ||
                                   !pd_penalty_traits(options).is_sparse
                               ? PD_BOUNDS_NEVER
                               : PD_BOUNDS_IF_THEY_PAY;
    return pd_work_open(work, problem, options, pd_centres_columns(options), bounds,
                        pd_plan_budget(problem, options, pd_command_name(order.kind), targets));
}

PdStop pd_stop_for(PdProblem *problem, const PdOptions *options) {
    return pd_stop_begin(&problem->comm, options,
                         fmax(0, pd_get_number(problem->provenance, "seconds/load")));
}

static pardal_code checkpoint_alone(PdBatch *batch) {
    PdRecord *snapshot = NULL;
    pardal_code code = pd_job_report(batch->jobs, &snapshot);
    if (!code) pd_offer_checkpoint(batch->stop, snapshot);
    pd_record_destroy(snapshot);
    return code;
}

pardal_code pd_run_job(PdProblem *problem, const PdOptions *options, PdJobOrder order,
                       PdRecord **result) {
    PdWork work;
    PdStop stop = pd_stop_for(problem, options);
    PdJob job = {.order = order,
                 .options = options,
                 .targets = 1,
                 .problem = problem,
                 .comm_at_start = problem->comm,
                 .work = &work,
                 .stop = &stop,
                 .in_batch = 1};
    PdBatch batch = {
        problem, &work, &stop, &(PdCounters){0}, &job, 1, .checkpoint = checkpoint_alone};
    pardal_code code = pd_open_work_for(&work, problem, options, order, 0);
    if (!code) code = pd_run_batch(&batch);
    if (!code && stop.agreed == PD_MEMORY_LIMIT) pd_warn(options, work.comm, "%s", pd_message());
    /* The report needs neither, and so adds less to the peak. */
    pd_free_fold_tracks(&job);
    pd_screen_free(&work.screen);
    if (!code) code = pd_job_finish(&job, result);
    if (!code) (*result)->peak_counts_writing = options->spreads_duals;
    pd_job_free(&job);
    pd_work_close(&work);
    /* Giving the memory back takes time too, and it counts. */
    double *seconds =
        code ? NULL : (double *)pd_get_values(*result, "seconds/solve", PD_REAL, NULL);
    if (seconds) {
        *seconds = pd_stop_seconds(&stop);
        pd_max_over_ranks(&problem->comm, seconds, 1);
    }
    return code;
}
