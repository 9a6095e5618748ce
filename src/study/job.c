#include "study/job.h"

#include <stdlib.h>

#include "base/error.h"
#include "base/monitor.h"
#include "base/vector.h"
#include "study/diagnosis.h"
#include "study/resume.h"

/* The back ends of all tracks may take this share of the spare memory; bounds, the rest. */
static const double back_end_share = 0.5;
/* Below this times lambda_max, products of lambda with itself underflow. */
static const double least_lambda_ratio = 1e-200;

static pardal_code check_lambda(const PdProblem *problem, const PdOptions *options) {
    if (options->lambda > 0 || options->lambda_ratio > 0) return PARDAL_OK;
    if (isnan(problem->file_lambda))
        return pd_fail(PARDAL_ERROR_INPUT,
                       "the problem has no lambda; set the option lambda or lambda-ratio");
    if (!(problem->file_lambda > 0 && isfinite(problem->file_lambda)))
        return pd_fail(
            PARDAL_ERROR_INPUT,
            "the problem's attribute 'lambda' is %g, but lambda must be positive and finite "
            "for a duality gap to certify the fit; give --lambda or --lambda-ratio",
            problem->file_lambda);
    return PARDAL_OK;
}

static int falling(const void *left, const void *right) {
    double a = *(const double *)left, b = *(const double *)right;
    return (a < b) - (a > b);
}

static pardal_code choose_lambdas(PdJob *job) {
    const PdOptions *options = job->options;
    double lambda_max = job->full->fit.lambda_max;
    int64_t count = job->order.kind == PD_SOLVE ? 1
                    : options->lambdas.count    ? options->lambdas.count
                                                : options->num_lambdas;
    double *lambdas = job->lambdas = pd_take_reals(&job->arena, count);
    if (job->order.kind == PD_CV) pd_folds_expect(&job->folds, &job->arena, count);
    pardal_code code = pd_agree(job->work.comm, job->arena.code);
    if (code) return code;
    job->lambda_count = count;
    if (job->order.kind == PD_SOLVE) {
        lambdas[0] = options->lambda > 0         ? options->lambda
                     : options->lambda_ratio > 0 ? options->lambda_ratio * lambda_max
                                                 : job->problem->file_lambda;
    } else if (options->lambdas.count) {
        pd_copy(count, options->lambdas.values, lambdas);
        qsort(lambdas, (size_t)count, sizeof *lambdas, falling);
    } else {
        for (int64_t k = 0; k < count; k++)
            lambdas[k] = lambda_max *
                         pow(options->lambda_min_ratio, (double)k / (double)pd_max(1, count - 1));
        pd_broadcast(job->work.comm, lambdas, (size_t)count * sizeof *lambdas);
    }
    if (isinf(lambda_max) || isinf(lambdas[0]) ||
        (lambda_max > 0 && !(lambdas[count - 1] > least_lambda_ratio * lambda_max)))
        return pd_fail(PARDAL_ERROR_INPUT,
                       "lambda = %g and lambda_max = %g are beyond what float64 can work with; "
                       "choose a lambda nearer lambda_max, or rescale the data or the weights",
                       lambdas[count - 1], lambda_max);
    return PARDAL_OK;
}

/* The tracks in hand are the folds' and the full one, which comes first. */
static int track_count(const PdJob *job) {
    return 1 + job->fold_track_count;
}

static PdTrack *track_at(const PdJob *job, int t) {
    return t == 0 ? job->full : &job->fold_tracks[t - 1];
}

static pardal_code sweep(PdJob *job, int probes) {
    return pd_sweep(job->problem, &job->work, &job->stop, &job->counters, job->probes, probes);
}

/* Sets up the next folds, and finds lambda_max for them and, the first time, for the full track. */
static pardal_code begin_tracks(PdJob *job) {
    job->fold_track_count = (int)pd_min(PD_MOST_FOLDS_AT_ONCE, job->folds.count - job->first_fold);
    int first = job->first_fold > 0, count = track_count(job) - first;
    double memory = back_end_share * job->work.spare_memory / track_count(job);
    pardal_code code = PARDAL_OK;
    for (int f = 0; f < job->fold_track_count && !code; f++)
        code = pd_track_open(&job->fold_tracks[f], &job->settings, job->problem, &job->work,
                             job->folds.ids, job->folds.labels[job->first_fold + f]);
    for (int p = 0; p < count && !code; p++) {
        PdTrack *track = track_at(job, first + p);
        PdTrackLinks links = {&job->stop, &job->counters, track == job->full ? &job->history : NULL,
                              memory};
        code = pd_track_begin(track, job->problem, &job->work, links, &job->probes[p]);
        if (!code)
            code = pd_diagnose_free_columns(
                job, track,
                track == job->full
                    ? NULL
                    : &job->folds.labels[job->first_fold + (track - job->fold_tracks)]);
    }
    if (!code) code = sweep(job, count);
    job->stop.has_result = true;
    for (int p = 0; p < count && !code; p++)
        pd_track_find_lambda_max(track_at(job, first + p), job->problem, &job->work,
                                 &job->probes[p]);
    return code;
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
                if (point->status == PD_UNFINISHED) point->status = PD_CONVERGED;
            } else if (point->status != PD_UNFINISHED) {
                folds->error[cell] = 2 * point->best.held_out_loss / track->fit.held_out_weight;
                folds->gap[cell] = point->gap;
                if (point->status > folds->status) folds->status = point->status;
            }
        }
    }
}

/* The second half of a round, for the tracks that have probes. */
static pardal_code certify(PdJob *job) {
    int total = 0;
    for (int t = 0; t < track_count(job); t++) total += track_at(job, t)->batch_count;
    pardal_code code = total ? sweep(job, total) : PARDAL_OK;
    for (int t = 0, first = 0; t < track_count(job) && !code; t++) {
        int probes = track_at(job, t)->batch_count;
        if (probes) code = pd_track_judge(track_at(job, t), job->problem, job->probes + first);
        first += probes;
    }
    tally_folds(job);
    return code;
}

/* Returns whether the tracks in hand have work left. */
static bool show_progress(PdJob *job) {
    int64_t done = 0;
    for (int t = 0; t < track_count(job); t++) done += pd_track_next(track_at(job, t));
    bool stop = pd_history_announce(&job->history, job->options);
    if (job->order.kind != PD_SOLVE)
        stop |= pd_progress(
            job->options, "fitting", (double)(done + job->first_fold * job->lambda_count),
            (double)((job->folds.count + 1) * job->lambda_count), pd_stop_seconds(&job->stop));
    pd_stop_request(&job->stop, stop);
    return done < track_count(job) * job->lambda_count;
}

static pardal_code checkpoint(PdJob *job) {
    PdRecord *snapshot = NULL;
    pardal_code code = pd_job_report(job, &snapshot);
    if (!code)
        pd_stop_request(&job->stop,
                        pd_notify(job->options, &(pardal_event){.kind = PARDAL_EVENT_CHECKPOINT,
                                                                .snapshot = snapshot}));
    pd_record_destroy(snapshot);
    job->stop.next_checkpoint = MPI_Wtime() + job->options->checkpoint_every;
    return code;
}

static pardal_code run_rounds(PdJob *job) {
    pardal_code code = certify(job);
    while (!code && show_progress(job) && !pd_must_stop(&job->stop)) {
        if (job->stop.checkpoint_due) code = checkpoint(job);
        for (int t = 0, total = 0; t < track_count(job) && !code && !job->stop.agreed; t++) {
            if (pd_track_next(track_at(job, t)) == job->lambda_count) continue;
            code = pd_track_solve(track_at(job, t), job->problem, &job->work, job->probes + total);
            total += track_at(job, t)->batch_count;
        }
        if (!code) code = certify(job);
    }
    return code;
}

static pardal_code choose_settings(PdJob *job) {
    const PdOptions *options = job->options;
    const PdMethod *method = job->order.method;
    job->settings =
        (PdSettings){.method = method,
                     .back_end = options->newton,
                     .tol = options->tol,
                     .first_eta = options->eta,
                     .most_iterations = options->max_iterations ? options->max_iterations
                                                                : method->default_iterations};
    return pd_model_choose(options, job->problem->groups.start != NULL, &job->settings.model);
}

static PdBoundPolicy bound_policy(const PdJob *job) {
    const char *screening = job->options->screening;
    if (strcmp(screening, "on") == 0) return PD_BOUNDS_ALWAYS;
    /* A method on all of A makes too few sweeps to repay them. */
    return strcmp(screening, "off") == 0 || job->order.method->whole_set ? PD_BOUNDS_NEVER
                                                                         : PD_BOUNDS_IF_THEY_PAY;
}

static pardal_code prepare(PdJob *job) {
    PdComm *comm = job->work.comm;
    job->full = pd_take(&job->arena, 1, sizeof *job->full);
    job->fold_tracks = pd_take(&job->arena, PD_MOST_FOLDS_AT_ONCE, sizeof *job->fold_tracks);
    job->probes = pd_take(&job->arena, (int64_t)(PD_MOST_FOLDS_AT_ONCE + 1) * PD_LARGEST_BATCH,
                          sizeof *job->probes);
    pardal_code code = job->arena.code;
    if (!code) code = pd_check_whole_problem(job->problem);
    if (!code && job->order.kind == PD_SOLVE) code = check_lambda(job->problem, job->options);
    code = pd_agree(comm, code ? code : choose_settings(job));
    if (!code) code = pd_resume_check_model(job);
    if (!code) code = pd_track_open(job->full, &job->settings, job->problem, &job->work, NULL, 0);
    if (!code && job->order.kind == PD_CV)
        code = pd_agree(comm, pd_folds_make(&job->folds, &job->arena, &job->full->fit,
                                            job->problem->fold_ids, job->options));
    if (!code) code = begin_tracks(job);
    if (code) return code;
    pd_job_fingerprint(job, job->work.matrix_checksum, job->fingerprint);
    pd_diagnose_target(job);
    code = choose_lambdas(job);
    if (!code) code = pd_resume_check_data(job);
    if (!code) code = pd_track_set_lambdas(job->full, job->lambdas, job->lambda_count);
    return code ? code : pd_resume_solutions(job);
}

static void free_fold_tracks(PdJob *job) {
    for (int f = 0; f < job->fold_track_count; f++) pd_track_free(&job->fold_tracks[f]);
}

static pardal_code run_all_folds(PdJob *job) {
    pardal_code code = PARDAL_OK;
    while (!code) {
        for (int f = 0; f < job->fold_track_count && !code; f++)
            code = pd_track_set_lambdas(&job->fold_tracks[f], job->lambdas, job->lambda_count);
        if (!code) code = run_rounds(job);
        job->first_fold += job->fold_track_count;
        if (code || job->stop.agreed || job->first_fold == job->folds.count) break;
        free_fold_tracks(job);
        code = begin_tracks(job);
    }
    return code;
}

pardal_code pd_run_job(PdProblem *problem, const PdOptions *options, PdJobOrder order,
                       PdRecord **result) {
    double load = fmax(0, pd_get_number(problem->provenance, "seconds/load"));
    PdJob job = {.order = order,
                 .options = options,
                 .problem = problem,
                 .stop = pd_stop_begin(&problem->comm, options, load),
                 .comm_at_start = problem->comm};
    pardal_code code =
        pd_work_open(&job.work, problem, options, options->intercept, bound_policy(&job));
    if (!code) code = prepare(&job);
    if (!code) code = run_all_folds(&job);
    if (!code) code = pd_job_report(&job, result);
    if (!code && order.kind == PD_CV) pd_diagnose_choice(&job, *result);
    free_fold_tracks(&job);
    if (job.full) pd_track_free(job.full);
    pd_arena_free(&job.history.arena);
    pd_arena_free(&job.arena);
    pd_work_close(&job.work);
    /* Giving the memory back takes time too, and it counts. */
    double *seconds =
        code ? NULL : (double *)pd_get_values(*result, "seconds/solve", PD_REAL, NULL);
    if (seconds) {
        *seconds = pd_stop_seconds(&job.stop);
        pd_max_over_ranks(&problem->comm, seconds, 1);
    }
    return code;
}
