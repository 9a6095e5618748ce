#include "study/report.h"

#include <stdio.h>

#include "base/runs.h"
#include "base/vector.h"
#include "results/coefficients.h"
#include "results/outputs.h"
#include "study/baseline.h"
#include "study/ending.h"
#include "study/evaluation.h"
#include "study/fingerprint.h"
#include "study/noise_level.h"
#include "study/norms.h"
#include "study/operator_model.h"
#include "study/resume.h"

static PdPathForm path_form(const PdJob *job) {
    return job->order.kind == PD_SOLVE  ? PD_NO_PATH
           : job->options->spreads_path ? PD_PATH_IN_PARTS
                                        : PD_PATH_ON_RANK_0;
}

static pardal_code put_coefficients(PdJob *job, PdRecord *record, bool is_last) {
    PdArena arena = {0};
    PdTrack *track = job->full;
    PdState **states = pd_allocate(&arena, track->count, sizeof(PdState *));
    for (int64_t k = 0; states && k < track->count; k++) states[k] = &track->points[k].best;
    pardal_code code = pd_agree(job->work->comm, arena.code);
    if (!code)
        code = pd_put_coefficients(
            job->work->comm, &job->problem->a,
            (PdSolutions){states, track->count, &pd_own_point(job)->best, is_last}, path_form(job),
            record);
    pd_arena_free(&arena);
    return code;
}

static bool copies_duals(const PdJob *job) {
    const PdOptions *options = job->options;
    return job->work->comm->size > 1 && !options->spreads_path &&
           (!options->spreads_duals ||
            pd_is_small_table(job->lambda_count * job->targets * job->settings.model.outputs,
                              job->problem->a.m));
}

/* Of a non-zero: its index and value in a result, and what a solution keeps of it. Of a column that
 * is non-zero somewhere: its entry in the result's own fit, as it is gathered; or that with its
 * name, its mean and its variant. */
static const double listed_bytes = 16, kept_bytes = 24, gathered_bytes = 32, described_bytes = 300;

/* Of all but the coefficients. */
static double figure_bytes(const PdReportSize *size, bool has_all_duals) {
    /* Of a lambda: its figures, and a few rows of history. Of a sample: the dual point, its fold
     * and its prediction. */
    static const double lambda_bytes = 400, row_bytes = 24;
    double lambdas = (double)size->lambdas,
           tables = sizeof(double) * (double)(2 * size->folds + size->covariates),
           duals = has_all_duals && lambdas > 1 ? sizeof(double) * lambdas * size->m : 0;
    return PD_RECORD_BYTES + lambdas * (lambda_bytes + tables) + row_bytes * size->m + duals;
}

double pd_report_bytes(const PdReportSize *size) {
    return figure_bytes(size, !size->spread_tables && size->ranks > 1) +
           described_bytes * size->nonzeros +
           listed_bytes * size->all_nonzeros / (size->spread_tables ? size->ranks : 1);
}

double pd_bytes_to_write(const PdJob *job) {
    const PdComm *comm = job->work->comm;
    double lambdas = (double)job->lambda_count, bytes = comm->rank == 0 ? PD_WRITING_BYTES : 0;
    if (comm->size == 1 || job->order.kind == PD_SOLVE || !job->options->spreads_duals)
        return bytes;
    return bytes + pd_dealing_bytes(lambdas * fmax(job->problem->a.m, (double)job->problem->a.n) *
                                        pd_outputs(job->problem),
                                    lambdas, comm->size);
}

/* A round's solutions are kept, and then reported. They may be larger than those before, and
 * without a sparse penalty even the first has every column. */
static double coefficient_bytes(const PdJob *job, const PdTrack *track) {
    static const double growth = 3;
    const PdProblem *problem = job->problem;
    const PdComm *comm = job->work->comm;
    bool is_dense = !job->settings.model.traits.is_sparse,
         gathers = comm->rank == 0 && path_form(job) != PD_PATH_IN_PARTS,
         describes = job->order.has_names || pd_get(problem->samples.facts, "impute");
    double outputs = pd_outputs(problem), n = (double)problem->a.n * outputs,
           columns = gathers ? n : fmax((double)problem->a.local * outputs, n / comm->size);
    double held = 0, most_held = is_dense ? columns : 0, most = is_dense ? n : 0;
    int64_t unfinished = 0;
    for (int64_t k = 0; k < track->count; k++) {
        const PdState *best = &track->points[k].best;
        double all = (double)best->nonzeros,
               own = gathers ? all : fmax((double)best->count, all / comm->size);
        held += own, most_held = fmax(most_held, own), most = fmax(most, all);
        unfinished += track->points[k].status == PD_UNFINISHED;
    }
    double coming =
        fmin(growth * most_held, columns) * (double)pd_min(unfinished, track->largest_batch);
    return listed_bytes * held + kept_bytes * coming +
           (describes ? fmax(described_bytes / outputs, gathered_bytes) : gathered_bytes) *
               (comm->rank == 0 ? most : most_held);
}

double pd_bytes_to_report(const PdJob *job) {
    PdReportSize size = {(double)job->problem->a.m * pd_outputs(job->problem),
                         job->work->comm->size, job->lambda_count, job->folds.count,
                         .covariates = job->settings.model.covariates.count};
    return figure_bytes(&size, copies_duals(job)) +
           (job->full ? coefficient_bytes(job, job->full) : 0) +
           sizeof(PdHistoryRow) * (double)job->history.capacity;
}

static void put_path(const PdJob *job, PdRecord *record) {
    int64_t count = job->lambda_count;
    pd_put_integer(record, "num_lambdas", count);
    pd_put_integer(record, "grid_lambdas", job->grid_count);
    if (job->options->max_nonzeros)
        pd_put_integer(record, "max_nonzeros", job->options->max_nonzeros);
    if (job->options->patience) pd_put_integer(record, "patience", job->options->patience);
    pd_put_reals(record, "path/lambda", job->lambdas, count);
    double *objective = pd_put_reals(record, "path/objective", NULL, count);
    double *loss = pd_put_reals(record, "path/loss", NULL, count);
    double *gap = pd_put_reals(record, "path/gap", NULL, count);
    double *intercept = pd_put_by_output(record, "path/intercept", NULL, count);
    int64_t outputs = job->settings.model.outputs;
    pd_duals_report(&job->full->duals, job->work->comm, count, copies_duals(job), record);
    int64_t *nonzeros = pd_put_integers(record, "path/nonzeros", NULL, count);
    int64_t *indptr = pd_put_integers(record, "path/w/indptr", NULL, count + 1);
    for (int64_t k = 0; k < count && !record->arena.code; k++) {
        const PdPoint *point = &job->full->points[k];
        objective[k] =
            pd_state_objective(&point->best, point->lambda) + pd_loss_floor(&job->full->fit);
        loss[k] = point->best.loss + pd_loss_floor(&job->full->fit);
        gap[k] = point->gap;
        if (pd_shown_intercept(job, &point->best))
            pd_copy(outputs, point->best.intercept, intercept + k * outputs);
        nonzeros[k] = point->best.nonzeros;
        indptr[k + 1] = indptr[k] + nonzeros[k];
    }
}

static void put_covariate_names(const PdJob *job, PdRecord *record) {
    const PdDesign *design = &job->settings.model.covariates;
    const PdVariables *variables = &job->problem->variables;
    const char **names = pd_allocate(&record->arena, variables->count, sizeof *names);
    if (!names) return;
    for (int v = 0; v < variables->count; v++) names[v] = variables->at[v].name;
    pd_put_texts(record, "covariates/variables", names, variables->count);
    pd_put_texts(record, "covariates/names", design->names, design->count);
    if (design->reference_count)
        pd_put_texts(record, "covariates/references", design->references, design->reference_count);
}

static void put_covariates(const PdJob *job, PdRecord *record) {
    int64_t count = job->settings.model.covariates.count;
    const PdPoint *points = job->full->points;
    if (job->problem->variables.count) put_covariate_names(job, record);
    if (count == 0) return;
    pd_put_by_output(record, "covariates/coefficients", pd_own_point(job)->best.covariates, count);
    count *= job->settings.model.outputs;
    double *path = job->order.kind == PD_SOLVE
                       ? NULL
                       : pd_put_table(record, "path/covariates", job->lambda_count, count);
    for (int64_t k = 0; path && k < job->lambda_count; k++)
        pd_copy(count, points[k].best.covariates, path + k * count);
}

/* A score itself is written beside the error, which is 1 less it. */
static void put_score(const PdJob *job, const char *group, PdRecord *record) {
    char name[64];
    snprintf(name, sizeof name, "%s/%s", group, job->options->metric);
    double *score = pd_put_reals(record, name, NULL, job->lambda_count);
    for (int64_t k = 0; score && k < job->lambda_count; k++) score[k] = 1 - pd_job_error(job, k);
}

static void put_validation(const PdJob *job, PdRecord *record, int64_t chosen) {
    const PdFit *fit = &job->full->fit;
    double *error = pd_put_reals(record, "validation/error", NULL, job->lambda_count);
    for (int64_t k = 0; error && k < job->lambda_count; k++) error[k] = pd_job_error(job, k);
    pd_put_text(record, "validation_measure", pd_measure_name(fit->model));
    pd_put_real(record, "validation_error", pd_job_error(job, chosen));
    pd_put_integer(record, "validation_samples", fit->held_out_rows);
    pd_put_integer(record, "training_samples", fit->rows_in_use);
}

static void put_curve(const PdJob *job, PdRecord *record, int64_t chosen) {
    bool is_cv = job->order.kind == PD_CV;
    if (is_cv) {
        pd_put_text(record, "rule", job->options->rule);
        pd_folds_report(&job->folds, &job->full->fit, job->lambdas, job->lambda_count, chosen,
                        record);
    } else {
        put_validation(job, record, chosen);
    }
    if (job->settings.model.metric != PD_BY_LOSS)
        put_score(job, is_cv ? "cv" : "validation", record);
}

/* A job has converged only if all its fits have; and then it has, even if it was told to stop. */
static void put_outcome(const PdJob *job, PdRecord *record) {
    const PdTrack *track = job->full;
    PdOwnFit own = pd_own_fit(job);
    const PdPoint *point = &own.track->points[own.k];
    PdStatus status = job->folds.status > PD_CONVERGED ? job->folds.status : PD_CONVERGED;
    double largest_gap = 0;
    bool unfinished = pd_awaits_evaluation(job);
    for (int64_t k = -1; k < track->count; k++) {
        const PdPoint *each = k < 0 ? point : &track->points[k];
        largest_gap = fmax(largest_gap, each->gap);
        if (each->gap <= job->options->tol) continue;
        unfinished |= each->status == PD_UNFINISHED;
        if (each->status > status) status = each->status;
    }
    for (int64_t f = 0; f < job->folds.count; f++)
        for (int64_t k = 0; k < track->count; k++) {
            double gap = job->folds.gap[f * job->folds.lambdas + k];
            largest_gap = fmax(largest_gap, isnan(gap) ? 1 : gap);
        }
    unfinished |= job->order.kind == PD_CV && !job->folds.is_complete;
    if (job->order.kind != PD_SOLVE && !unfinished) pd_put_text(record, "ended_by", job->ended_by);
    pd_put_text(record, "status", pd_status_name(unfinished ? job->stop->agreed : status));
    pd_put_real(record, "objective",
                pd_state_objective(&point->best, point->lambda) + pd_loss_floor(&own.track->fit));
    bool own_gap = job->order.kind == PD_CV && status == PD_CONVERGED && !unfinished;
    pd_put_real(record, "gap", own_gap ? point->gap : largest_gap);
    if (job->order.kind == PD_CV) pd_put_real(record, "largest_gap", largest_gap);
    pd_put_real(record, "lambda", point->lambda);
    pd_put_real(record, "lambda_max", pd_recorded_lambda_max(job));
    if (job->options->lambda_per_sample)
        pd_put_real(record, "total_weight", track->fit.weights.total);
    pd_put_integer(record, "nonzeros", point->best.nonzeros);
    pd_put_for_outputs(record, "intercept", pd_shown_intercept(job, &point->best));
    double *dual = pd_put_by_output(record, pd_dual_name(record, false), NULL, track->fit.rows.m);
    if (!pd_any(job->work->comm, !dual)) {
        pd_duals_get(&own.track->duals, own.k, dual + own.track->duals.table.first);
        pd_sum(job->work->comm, dual, pd_length(&track->fit.space));
    }
    if (track->fit.model->loss->classifies)
        pd_put_reals(record, "classes", track->fit.encoding.classes, 2);
}

static void put_effort(PdJob *job, PdRecord *record) {
    PdComm *comm = job->work->comm;
    double totals[] = {(double)job->counters.columns_reread, job->work->engine.flops,
                       (double)job->counters.columns_sent, 1.0 / job->problem->node.ranks};
    double largest[] = {job->work->threads.count, pd_stop_seconds(job->stop),
                        job->counters.first_pass_seconds, job->counters.sweep_seconds,
                        job->work->engine.flops};
    pd_sum(comm, totals, 4);
    pd_max_over_ranks(comm, largest, 5);
    pd_put_text(record, "method", job->order.method->name);
    pd_put_text(record, "newton", job->options->newton);
    pd_put_real(record, "tol", job->options->tol);
    pd_put_integer(record, "nodes", llround(totals[3]));
    pd_put_integer(record, "ranks", comm->size);
    pd_put_integer(record, "threads", (int64_t)largest[0]);
    pd_put_text(record, "kernels", pd_engine_kernels_name(&job->work->engine));
    pd_put_text(record, "matrix_kind", pd_matrix_kind_name(&job->problem->a));
    pd_put_storage(job->problem, record);
    if (job->work->imputed && !job->problem->a.refills)
        pd_put_integer(record, "entries_imputed", job->work->imputed);
    pd_put_integer(record, "outer_iterations", job->counters.outer_iterations);
    pd_put_integer(record, "newton_steps", pd_newton_steps(&job->counters));
    for (int i = 0; i < PD_BACK_ENDS; i++) {
        char name[64];
        snprintf(name, sizeof name, "back_ends/%s", pd_back_ends[i]->name);
        pd_put_integer(record, name, job->counters.newton_steps[i]);
    }
    pd_put_integer(record, "back_ends/gram", job->counters.active_set_steps);
    pd_put_integer(record, "solvers/dual-newton",
                   job->order.method->plain_lasso_only
                       ? 0
                       : pd_newton_steps(&job->counters) - job->counters.active_set_steps -
                             job->counters.block_newton_steps);
    pd_put_integer(record, "solvers/active-set", job->counters.active_set_steps);
    pd_put_integer(record, "solvers/block-newton", job->counters.block_newton_steps);
    pd_put_integer(record, "cg_iterations", job->counters.cg_iterations);
    pd_put_integer(record, "passes",
                   job->counters.passes + llround(totals[0] / (double)job->problem->a.n));
    pd_put_integer(record, "screening_passes", job->counters.screening_passes);
    pd_put_integer(record, "columns_lent", llround(totals[2]));
    pd_put_real(record, "flops", totals[1]);
    pd_put_real(record, "busiest_rank_flops", largest[4]);
    int64_t traffic[] = {comm->collectives - job->comm_at_start.collectives,
                         comm->bytes - job->comm_at_start.bytes};
    pd_broadcast(comm, traffic, sizeof traffic);
    pd_put_integer(record, "collectives", traffic[0]);
    pd_put_integer(record, "collective_bytes", traffic[1]);
    pd_put_integer(record, "peak_memory_bytes", pd_peak_memory(comm));
    pd_put_real(record, "seconds/solve", largest[1]);
    pd_put_real(record, "solve_seconds/first_sweep", largest[2]);
    pd_put_real(record, "solve_seconds/later_sweeps", largest[3]);
}

static pardal_code report(PdJob *job, bool is_last, PdRecord **result) {
    PdComm *comm = job->work->comm;
    PdRecord *record = NULL;
    PdMemoryLimit limit = pd_limit_lift();
    pardal_code code = pd_agree(comm, pd_record_create(&record));
    if (!code) {
        /* Put first so that it is listed first. */
        pd_put_text(record, "status", "");
        pd_job_describe(job, record);
        pd_track_tighten_gaps(job->full);
        int64_t chosen = pd_job_choice(job);
        if (pd_job_chooses(job)) put_curve(job, record, chosen);
        put_outcome(job, record);
        pd_put_noise_level(job, record);
        if (job->order.kind != PD_SOLVE) put_path(job, record);
        pd_put_norms(job, record);
        put_covariates(job, record);
        pd_put_baseline(job, record);
        pd_history_write(&job->history, record);
        code = pd_put_evaluation(job, record);
    }
    if (!code) code = put_coefficients(job, record, is_last);
    if (!code) {
        put_effort(job, record);
        if (job->problem->a.products) pd_put_products(job->problem, record);
        pd_put_text(record, "version", PARDAL_VERSION);
        pd_put_text(record, "fingerprint", job->fingerprint);
        code = pd_agree(comm, record->arena.code);
    }
    if (!code) code = job->order.annotate(job->problem, job->options, record);
    pd_limit_restore(limit);
    *result = record;
    return pd_record_finish(comm, result, code);
}

pardal_code pd_job_report(PdJob *job, PdRecord **result) {
    return report(job, false, result);
}

pardal_code pd_job_last_report(PdJob *job, PdRecord **result) {
    pardal_code code = report(job, true, result);
    if (!code) pd_duals_hand_over(&job->full->duals, *result);
    return code;
}
