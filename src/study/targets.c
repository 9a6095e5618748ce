#include "study/targets.h"

#include <stdio.h>

#include "base/error.h"
#include "base/monitor.h"
#include "base/vector.h"
#include "problem/impute.h"
#include "problem/targets.h"
#include "results/target_results.h"
#include "store/disk.h"
#include "study/batch.h"
#include "study/diagnosis.h"
#include "study/report.h"
#include "study/steps.h"
#include "study/target_groups.h"
#include "study/target_job.h"

/* Of the back ends' memory, for Gram matrices that several targets use. */
static const double cache_share = 0.2;

typedef struct {
    PdProblem *problem;
    const PdOptions *options;
    PdOptions silent;
    PdJobOrder order;
    PdStop stop;
    PdCounters sweeps;
    /* For each target. Until it is done: its earlier result, or a note that it has not begun. */
    PdRecord *result;
    int64_t done, batches, largest_batch, threads, grams_reused;

    /* The group in hand, and its batch. */
    PdProblem group;
    PdWork work;
    PdGramCache gram_cache;
    PdTargetJob *own;
    bool has_swept;
    char lack[PD_MESSAGE_BYTES]; /* why memory last ran out */
} Run;

static bool has_failed(const PdRecord *record) {
    return strcmp(pd_get_text(record, "status"), "failed") == 0;
}

static void put_run(Run *run, PdRecord *record) {
    PdProblem *problem = run->problem;
    const PdCounters *sweeps = &run->sweeps;
    double largest[] = {pd_stop_seconds(&run->stop), sweeps->first_pass_seconds,
                        sweeps->sweep_seconds, (double)run->threads};
    pd_max_over_ranks(&problem->comm, largest, 4);
    pd_sum_up_targets(record, run->stop.agreed);
    pd_put_text(record, "command", pd_command_name(run->order.kind));
    pd_put_integer(record, "m", problem->a.m);
    pd_put_integer(record, "n", pd_full_width(&problem->a));
    pd_put_real(record, "tol", run->options->tol);
    pd_put_integer(record, "batches", run->batches);
    pd_put_integer(record, "batch_size", run->largest_batch);
    pd_put_integer(record, "ranks", problem->comm.size);
    pd_put_integer(record, "threads", (int64_t)largest[3]);
    pd_put_text(record, "matrix_kind", pd_matrix_kind_name(&problem->a));
    pd_put_integer(record, "passes",
                   sweeps->passes +
                       llround((double)pd_total(&problem->comm, sweeps->columns_reread) /
                               (double)problem->a.n));
    pd_put_integer(record, "screening_passes", sweeps->screening_passes);
    pd_put_integer(record, "gram_matrices_reused", run->grams_reused + run->gram_cache.reused);
    pd_put_integer(record, "peak_memory_bytes", pd_peak_memory(&problem->comm));
    pd_put_real(record, "seconds/solve", largest[0]);
    pd_put_real(record, "solve_seconds/first_sweep", largest[1]);
    pd_put_real(record, "solve_seconds/later_sweeps", largest[2]);
    pd_put_storage(problem, record);
    pd_put_text(record, "version", PARDAL_VERSION);
    for (const PdEntry *entry = problem->provenance->entries; entry; entry = entry->next)
        pd_put_entry(record, entry);
}

/* It keeps its fit, as a run of that target alone would give one. */
static void mark_if_constant(const PdJob *job, PdRecord *record) {
    if (!pd_target_is_constant(job, &(double){0})) return;
    pd_put_text(record, "status", "failed");
    pd_put_text(record, "reason", "the target is constant in the rows in use");
}

/* The snapshot borrows the finished targets, and has the jobs in hand as they stand. */
static pardal_code checkpoint(PdBatch *batch) {
    Run *run = batch->context;
    PdComm *comm = &run->problem->comm;
    PdRecord snapshot = {.target_count = run->result->target_count};
    snapshot.targets = pd_duplicate(&snapshot.arena, run->result->targets, snapshot.target_count,
                                    sizeof(PdRecord *));
    PdRecord **made = pd_allocate(&snapshot.arena, batch->count, sizeof(PdRecord *));
    pardal_code code = pd_agree(comm, made ? PARDAL_OK : PARDAL_ERROR_MEMORY);
    for (int j = 0; j < batch->count && !code; j++) {
        if (batch->jobs[j].fault) continue;
        code = pd_job_report(&batch->jobs[j], &made[j]);
        if (!code) mark_if_constant(&batch->jobs[j], made[j]);
        snapshot.targets[run->own[j].target] = made[j];
    }
    if (!code) put_run(run, &snapshot);
    if (!code) code = pd_agree(comm, snapshot.arena.code);
    if (!code) pd_offer_checkpoint(&run->stop, &snapshot);
    for (int j = 0; made && j < batch->count; j++) pd_record_destroy(made[j]);
    pd_arena_free(&snapshot.arena);
    return code;
}

static pardal_code keep(Run *run, int64_t target, PdRecord *record, pardal_code code) {
    code = pd_record_finish(&run->problem->comm, &record, code);
    if (code) return code;
    pd_record_destroy(run->result->targets[target]);
    run->result->targets[target] = record;
    return PARDAL_OK;
}

static pardal_code give_up(Run *run, int64_t target, const char *reason) {
    PdRecord *record = NULL;
    pardal_code code = pd_note_no_fit(run->problem, target, "failed", reason, &record);
    if (!code)
        pd_warn(run->options, &run->problem->comm, "target '%.80s' is not fitted: %s",
                pd_get_text(record, "name"), pd_get_text(record, "reason"));
    return keep(run, target, record, code);
}

/* For bad input before its job. If it had a fit, the data have changed, and that fit must stay. */
static pardal_code refuse_target(Run *run, int64_t target) {
    const PdRecord *before = run->result->targets[target];
    return pd_has_fit(before) ? pd_fail(PARDAL_ERROR_INPUT, "cannot resume target '%.80s': %s",
                                        pd_get_text(before, "name"), pd_message())
                              : give_up(run, target, pd_message());
}

static pardal_code finish_job(Run *run, PdJob *job, int64_t target) {
    if (job->fault) return give_up(run, target, job->fault);
    PdRecord *record = NULL;
    pardal_code code = pd_job_finish(job, &record);
    if (!code) mark_if_constant(job, record);
    return keep(run, target, record, code);
}

static pardal_code open_jobs(Run *run, PdBatch *batch, const PdGroupedTarget *members, int count) {
    for (const PdGroupedTarget *member = members; member < members + count; member++) {
        PdTargetJob *own = &run->own[batch->count];
        const PdRecord *before = run->result->targets[member->target];
        if (has_failed(before) && !pd_has_fit(before)) continue;
        *own = (PdTargetJob){.target = member->target, .rows = member->rows};
        pardal_code code = pd_target_job_open(own, &run->group, run->options, before);
        if (code) {
            pd_view_close(&own->view, &run->group);
            if (code == PARDAL_ERROR_INPUT) code = refuse_target(run, member->target);
            if (code) return code;
            continue;
        }
        batch->jobs[batch->count++] =
            (PdJob){.order = run->order,
                    .options = &own->options,
                    .name = pd_get_text(own->view.provenance, "name"),
                    .targets = run->result->target_count,
                    .problem = &own->view,
                    .comm_at_start = *run->work.comm,
                    .work = &run->work,
                    .stop = &run->stop,
                    .gram_cache = run->gram_cache.memory > 0 ? &run->gram_cache : NULL,
                    .in_batch = count};
    }
    return PARDAL_OK;
}

/* The group's own rows, which all its members have, may be very few. */
static void count_rows_in_use(Run *run, const PdBatch *batch) {
    int m = run->group.a.m, least = m;
    for (int j = 0; j < batch->count; j++) {
        const double *weights = pd_sample_weights(batch->jobs[j].problem, &run->work);
        int rows = 0;
        for (int i = 0; i < m; i++) rows += weights[i] > 0;
        least = (int)pd_min(least, rows);
    }
    run->work.engine.rows_in_use = least;
}

/* Keeps the message, since a smaller batch may yet do. */
static void note_lack(Run *run) {
    run->stop.agreed = PD_MEMORY_LIMIT;
    snprintf(run->lack, sizeof run->lack, "%s", pd_message());
}

static pardal_code run_batch(Run *run, const PdGroupedTarget *members, int count,
                             bool has_own_fills) {
    PdArena arena = {0};
    PdBatch batch = {.problem = &run->group,
                     .work = &run->work,
                     .stop = &run->stop,
                     .sweeps = &run->sweeps,
                     .jobs = pd_allocate(&arena, count, sizeof(PdJob)),
                     .checkpoint = checkpoint,
                     .context = run};
    run->own = pd_allocate(&arena, count, sizeof *run->own);
    pardal_code code = pd_agree(run->work.comm, run->own ? PARDAL_OK : PARDAL_ERROR_MEMORY);
    if (!code) code = open_jobs(run, &batch, members, count);
    if (!code && has_own_fills && batch.count > 0)
        code = pd_refill_target_jobs(run->own, batch.count, &run->group, &arena);
    batch.jobs_before = run->done;
    if (!code && batch.count > 0) {
        run->batches++;
        run->largest_batch = pd_max(run->largest_batch, batch.count);
        count_rows_in_use(run, &batch);
        code = pd_run_batch(&batch);
        if (!code && run->stop.agreed == PD_MEMORY_LIMIT) note_lack(run);
        run->has_swept |= run->stop.has_result;
    }
    for (int j = 0; j < batch.count; j++) {
        if (!code) code = finish_job(run, &batch.jobs[j], run->own[j].target);
        pd_job_free(&batch.jobs[j]);
    }
    for (int j = 0; j < batch.count; j++) pd_view_close(&run->own[j].view, &run->group);
    pd_arena_free(&arena);
    return code;
}

static bool must_stop(Run *run) {
    run->stop.has_result = run->batches > 0;
    return run->stop.agreed || pd_must_stop(&run->stop);
}

/* Fits the members from `first`, and advances it. Stops at a batch that runs out of memory, whose
 * size is then in `most`. */
static pardal_code run_batches(Run *run, const PdGroupedTarget *members, int64_t count,
                               int64_t *first, int *most) {
    bool has_own_fills = pd_matrix_traits(&run->group.a)->gaps == PD_GAPS_ARE_CODES &&
                         !pd_have_same_rows(members, count);
    PdOptions options = run->batches ? run->silent : *run->options;
    if (*most) options.batch_size = *most;
    pardal_code code =
        pd_open_work_for(&run->work, &run->group, &options, run->order, count - *first);
    run->threads = run->work.threads.count;
    run->stop.comm = run->work.comm;
    for (int64_t k = 1; k < count; k++)
        if (members[k].rows == members[k - 1].rows)
            run->gram_cache.memory = cache_share * run->work.budget.back_ends;
    *most = 0;
    while (*first < count && !code && !must_stop(run)) {
        *most = (int)pd_min(run->work.budget.batch_size, count - *first);
        code = run_batch(run, members + *first, *most, has_own_fills);
        if (!code && run->stop.agreed != PD_MEMORY_LIMIT) *first += *most, run->done += *most;
    }
    if (code == PARDAL_ERROR_MEMORY) note_lack(run);
    run->stop.comm = &run->problem->comm;
    run->grams_reused += run->gram_cache.reused;
    pd_arena_free(&run->gram_cache.arena);
    run->gram_cache = (PdGramCache){0};
    pd_work_close(&run->work);
    return code == PARDAL_ERROR_MEMORY ? PARDAL_OK : code;
}

/* The targets of a batch that ran out of memory go on from where they are, half as many at once,
 * with the memory shared out anew. */
static pardal_code run_within_memory(Run *run, const PdGroupedTarget *members, int64_t count) {
    int64_t first = 0;
    for (int most = 0;; most /= 2) {
        pardal_code code = run_batches(run, members, count, &first, &most);
        if (code || run->stop.agreed != PD_MEMORY_LIMIT || most <= 1) return code;
        run->stop.agreed = PD_UNFINISHED;
        pd_disk_forget(&run->group.a);
    }
}

static pardal_code run_group(Run *run, const PdGroupedTarget *members, int64_t count) {
    PdImputation imputation = {0};
    bool is_all = count == run->result->target_count;
    run->has_swept = false;
    pardal_code code = pd_view_group(&run->group, run->problem, &run->silent, members, count);
    run->group.keeps_gaps = !is_all;
    if (!code) code = pd_impute_begin(&imputation, &run->group, run->options, NULL);
    if (!code && (run->order.kind != PD_SOLVE || count > 1))
        code = pd_pack_if_counts(&imputation, &run->group, run->options);
    if (!code) code = run_within_memory(run, members, count);
    pd_impute_end(&imputation, &run->group);
    pd_view_close(&run->group, run->problem);
    /* A bad entry of A may lie in rows that other groups leave out. */
    bool is_own = code == PARDAL_ERROR_INPUT && !is_all && !run->has_swept;
    for (int64_t k = 0; k < count; k++)
        is_own &= !pd_has_fit(run->result->targets[members[k].target]);
    if (is_own) code = PARDAL_OK;
    for (int64_t k = 0; k < count && is_own && !code; k++)
        if (!has_failed(run->result->targets[members[k].target]))
            code = give_up(run, members[k].target, pd_message());
    return code;
}

static pardal_code check_resumes_these(const Run *run, int64_t found) {
    const PdRecord *earlier = run->options->resume;
    if (!earlier) return PARDAL_OK;
    for (int64_t k = 0; k < earlier->target_count; k++) found -= pd_has_fit(earlier->targets[k]);
    if (earlier->target_count > 0 && found == 0) return PARDAL_OK;
    return pd_fail(PARDAL_ERROR_INPUT,
                   "cannot resume: the earlier result %s; it is left as it is. Choose another "
                   "output file, or drop --resume to replace it",
                   earlier->target_count ? "has targets that this run lacks"
                                         : "is of one target alone");
}

static pardal_code open_result(Run *run) {
    PdComm *comm = &run->problem->comm;
    int64_t count = run->problem->targets.count, found = 0;
    pardal_code code = pd_record_create(&run->result);
    code = pd_agree(comm, code ? code : pd_record_take_targets(run->result, count));
    for (int64_t k = 0; k < count && !code; k++) {
        PdRecord **own = &run->result->targets[k];
        code = pd_note_no_fit(run->problem, k, pd_status_name(PD_UNFINISHED),
                              "the run stopped before it began; continue with --resume", own);
        const PdRecord *earlier =
            code || !run->options->resume
                ? NULL
                : pd_matching_fit(run->options->resume, pd_get_text(*own, "name"), k);
        if (!earlier) continue;
        pd_record_destroy(*own);
        code = pd_agree(comm, pd_record_copy(earlier, own));
        found++;
    }
    return code ? code : check_resumes_these(run, found);
}

static pardal_code check_some_fit(const Run *run) {
    const PdRecord *result = run->result;
    for (int64_t k = 0; k < result->target_count; k++)
        if (pd_has_fit(result->targets[k]) || !has_failed(result->targets[k])) return PARDAL_OK;
    return pd_fail(PARDAL_ERROR_INPUT, "no target can be fitted; for the first, '%.80s', %s",
                   pd_get_text(result->targets[0], "name"),
                   pd_get_text(result->targets[0], "reason"));
}

/* A lack of memory is a stop if there is a fit to save, and an error otherwise. */
static pardal_code end_for_memory(Run *run) {
    for (int64_t k = 0; k < run->result->target_count && run->batches > 0; k++) {
        if (!pd_has_fit(run->result->targets[k])) continue;
        pd_warn(run->options, &run->problem->comm, "%s", run->lack);
        return PARDAL_OK;
    }
    return pd_fail(PARDAL_ERROR_MEMORY, "%s", run->lack);
}

pardal_code pd_run_targets(PdProblem *problem, const PdOptions *options, PdJobOrder order,
                           PdRecord **result) {
    Run run = {problem, options, *options, order, .stop = pd_stop_for(problem, options)};
    run.silent.monitor = NULL;
    PdArena arena = {0};
    PdGroupedTarget *members = NULL;
    int64_t count = problem->targets.count;
    PdMemoryLimit callers_limit = pd_limit_begin(&problem->node, 1);
    pd_limit_reserve(problem->comm.rank == 0 ? PD_WRITING_BYTES : 0);
    pardal_code code = open_result(&run);
    if (!code) code = pd_group_targets(problem, &run.silent, &arena, &members);
    for (int64_t first = 0, end = 0; first < count && !code && !must_stop(&run); first = end) {
        while (end < count && members[end].group == members[first].group) end++;
        code = run_group(&run, members + first, end - first);
    }
    pd_limit_restore(callers_limit);
    if (code == PARDAL_ERROR_MEMORY && run.batches > 0) note_lack(&run), code = PARDAL_OK;
    if (!code && run.stop.agreed == PD_MEMORY_LIMIT) code = end_for_memory(&run);
    /* The batch in hand had no result yet, but others have. */
    if (code == PARDAL_INTERRUPTED && run.batches > 1 && must_stop(&run)) code = PARDAL_OK;
    if (!code) code = check_some_fit(&run);
    if (!code) put_run(&run, run.result);
    if (!code) run.result->peak_counts_writing = options->spreads_duals;
    pd_arena_free(&arena);
    *result = run.result;
    return pd_record_finish(&problem->comm, result, code);
}
