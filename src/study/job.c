#include "study/job.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/error.h"
#include "base/mix.h"
#include "base/monitor.h"
#include "base/vector.h"
#include "study/resume.h"

enum { MOST_FOLDS_AT_ONCE = 10 };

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
    const PdOptions *options = job->session.options;
    double lambda_max = job->tracks[0].fit.lambda_max;
    int64_t count = job->order.kind == PD_SOLVE ? 1
                    : options->lambdas.count    ? options->lambdas.count
                                                : options->num_lambdas;
    double *lambdas = job->lambdas = pd_take_reals(&job->arena, count);
    if (job->order.kind == PD_CV) pd_folds_expect(&job->folds, &job->arena, count);
    pardal_code code = pd_agree(job->session.comm, job->arena.code);
    if (code) return code;
    job->lambda_count = count;
    if (job->order.kind == PD_SOLVE) {
        lambdas[0] = options->lambda > 0         ? options->lambda
                     : options->lambda_ratio > 0 ? options->lambda_ratio * lambda_max
                                                 : job->session.problem->file_lambda;
    } else if (options->lambdas.count) {
        pd_copy(count, options->lambdas.values, lambdas);
        qsort(lambdas, (size_t)count, sizeof *lambdas, falling);
    } else {
        for (int64_t k = 0; k < count; k++)
            lambdas[k] = lambda_max *
                         pow(options->lambda_min_ratio, (double)k / (double)pd_max(1, count - 1));
        pd_broadcast(job->session.comm, lambdas, (size_t)count * sizeof *lambdas);
    }
    if (isinf(lambda_max) || isinf(lambdas[0]) ||
        (lambda_max > 0 && !(lambdas[count - 1] > 1e-200 * lambda_max)))
        return pd_fail(PARDAL_ERROR_INPUT,
                       "lambda = %g and lambda_max = %g are beyond what float64 can work with; "
                       "choose a lambda nearer lambda_max, or rescale the data or the weights",
                       lambdas[count - 1], lambda_max);
    return PARDAL_OK;
}

static uint64_t mix_real(uint64_t state, double value) {
    uint64_t bits = 0;
    memcpy(&bits, &value, sizeof bits);
    return pd_mix(state, bits);
}

/* Does not depend on which rank has which column. */
static void take_fingerprint(PdJob *job) {
    const PdSession *session = &job->session;
    const PdProblem *problem = session->problem;
    uint64_t blocks = 0, rows = 0;
    for (int64_t g = 0;
         g < pd_block_count(problem) && (problem->groups.start || problem->penalty_weights); g++) {
        uint64_t block = mix_real(problem->groups.start ? (uint64_t)problem->groups.labels[g] : 0,
                                  pd_block_weight(problem, g));
        for (int64_t place = pd_first_place(problem, g); place < pd_first_place(problem, g + 1);
             place++)
            blocks +=
                pd_mix(block, (uint64_t)pd_global_index(&problem->a, pd_column_at(problem, place)));
    }
    for (int i = 0; i < problem->a.m; i++)
        rows = mix_real(mix_real(rows, problem->b[i]), session->sample_weights[i]);
    uint64_t all =
        pd_mix(pd_mix(session->matrix_checksum, rows), pd_total_checksum(session->comm, blocks));
    snprintf(job->fingerprint, sizeof job->fingerprint, "%016llx", (unsigned long long)all);
}

/* Sets up the next folds, and finds lambda_max for them and, the first time, for track 0. */
static pardal_code begin_tracks(PdJob *job) {
    int first = job->first_fold > 0;
    job->track_count = 1 + (int)pd_min(MOST_FOLDS_AT_ONCE, job->folds.count - job->first_fold);
    job->session.newton_memory = 0.5 * job->session.spare_memory / job->track_count;
    pardal_code code = PARDAL_OK;
    for (int t = first; t < job->track_count && !code; t++) {
        PdTrack *track = &job->tracks[t];
        if (t > 0)
            code = pd_fit_init(&track->fit, &job->session, job->folds.ids,
                               job->folds.labels[job->first_fold + t - 1]);
        if (!code)
            code = pd_track_begin(track, job->order.method, t == 0 ? &job->history : NULL,
                                  &job->probes[t]);
    }
    if (!code) code = pd_sweep(&job->session, job->probes + first, job->track_count - first);
    for (int t = first; t < job->track_count && !code; t++)
        pd_track_find_lambda_max(&job->tracks[t], &job->probes[t]);
    return code;
}

/* Copies what the folds have finished into their table, and what a resumed table has into them. */
static void tally_folds(PdJob *job) {
    PdFolds *folds = &job->folds;
    for (int t = 1; t < job->track_count; t++) {
        const PdTrack *track = &job->tracks[t];
        for (int64_t k = 0, cell = (job->first_fold + t - 1) * folds->lambdas; k < track->count;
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
    for (int t = 0; t < job->track_count; t++) total += job->probe_counts[t];
    pardal_code code = total ? pd_sweep(&job->session, job->probes, total) : PARDAL_OK;
    for (int t = 0, first = 0; t < job->track_count && !code; t++) {
        if (job->probe_counts[t]) code = pd_track_judge(&job->tracks[t], job->probes + first);
        first += job->probe_counts[t];
        job->probe_counts[t] = 0;
    }
    tally_folds(job);
    return code;
}

/* Returns whether the tracks in hand have work left. */
static bool show_progress(PdJob *job) {
    PdSession *session = &job->session;
    int64_t done = 0;
    for (int t = 0; t < job->track_count; t++) done += pd_track_next(&job->tracks[t]);
    bool stop = pd_history_announce(&job->history, session->options);
    if (job->order.kind != PD_SOLVE)
        stop |= pd_progress(
            session->options, "fitting", (double)(done + job->first_fold * job->lambda_count),
            (double)((job->folds.count + 1) * job->lambda_count), pd_session_seconds(session));
    if (stop && !session->wish) session->wish = PD_INTERRUPTED;
    return done < job->track_count * job->lambda_count;
}

static pardal_code checkpoint(PdJob *job) {
    PdSession *session = &job->session;
    PdRecord *snapshot = NULL;
    pardal_code code = pd_job_report(job, &snapshot);
    if (!code &&
        pd_notify(session->options,
                  &(pardal_event){.kind = PARDAL_EVENT_CHECKPOINT, .snapshot = snapshot}) &&
        !session->wish)
        session->wish = PD_INTERRUPTED;
    pd_record_destroy(snapshot);
    session->next_checkpoint = MPI_Wtime() + session->options->checkpoint_every;
    return code;
}

static pardal_code run_rounds(PdJob *job) {
    PdSession *session = &job->session;
    pardal_code code = certify(job);
    while (!code && show_progress(job) && !pd_must_stop(session)) {
        if (session->checkpoint_due) code = checkpoint(job);
        for (int t = 0, total = 0; t < job->track_count && !code && !session->stopped; t++) {
            if (pd_track_next(&job->tracks[t]) == job->lambda_count) continue;
            code = pd_track_solve(&job->tracks[t], job->probes + total, &job->probe_counts[t]);
            total += job->probe_counts[t];
        }
        if (!code) code = certify(job);
    }
    return code;
}

static pardal_code prepare(PdJob *job) {
    PdSession *session = &job->session;
    job->tracks = pd_take(&job->arena, MOST_FOLDS_AT_ONCE + 1, sizeof *job->tracks);
    job->probes = pd_take(&job->arena, (int64_t)(MOST_FOLDS_AT_ONCE + 1) * PD_LARGEST_BATCH,
                          sizeof *job->probes);
    job->probe_counts = pd_take(&job->arena, MOST_FOLDS_AT_ONCE + 1, sizeof(int));
    pardal_code code = job->arena.code;
    if (!code && job->order.kind == PD_SOLVE)
        code = check_lambda(session->problem, session->options);
    code = pd_agree(session->comm, code);
    if (!code) code = pd_resume_check_model(job);
    if (!code) code = pd_fit_init(&job->tracks[0].fit, session, NULL, 0);
    if (!code && job->order.kind == PD_CV)
        code =
            pd_agree(session->comm, pd_folds_make(&job->folds, &job->arena, &job->tracks[0].fit));
    if (!code) code = begin_tracks(job);
    if (code) return code;
    take_fingerprint(job);
    code = choose_lambdas(job);
    if (!code) code = pd_resume_check_data(job);
    if (!code) code = pd_track_set_lambdas(&job->tracks[0], job->lambdas, job->lambda_count);
    return code ? code : pd_resume_solutions(job);
}

static pardal_code run_all_folds(PdJob *job) {
    pardal_code code = PARDAL_OK;
    while (!code) {
        for (int t = 1; t < job->track_count && !code; t++)
            code = pd_track_set_lambdas(&job->tracks[t], job->lambdas, job->lambda_count);
        if (!code) code = run_rounds(job);
        job->first_fold += job->track_count - 1;
        if (code || job->session.stopped || job->first_fold == job->folds.count) break;
        for (int t = 1; t < job->track_count; t++) pd_track_free(&job->tracks[t]);
        code = begin_tracks(job);
    }
    return code;
}

pardal_code pd_run_job(PdProblem *problem, const PdOptions *options, PdJobOrder order,
                       PdRecord **result) {
    PdJob job = {.order = order};
    pardal_code code = pd_session_open(&job.session, problem, options);
    if (!code) code = prepare(&job);
    if (!code) code = run_all_folds(&job);
    if (!code) code = pd_job_report(&job, result);
    for (int t = 0; job.tracks && t <= MOST_FOLDS_AT_ONCE; t++) pd_track_free(&job.tracks[t]);
    pd_arena_free(&job.history.arena);
    pd_arena_free(&job.arena);
    pd_session_close(&job.session);
    /* Giving the memory back takes time too, and it counts. */
    double *seconds =
        code ? NULL : (double *)pd_get_values(*result, "seconds/solve", PD_REAL, NULL);
    if (seconds) {
        *seconds = pd_session_seconds(&job.session);
        pd_max_over_ranks(&problem->comm, seconds, 1);
    }
    return code;
}
