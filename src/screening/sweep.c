#include "screening/sweep.h"

#include <omp.h>

#include "base/crowding.h"
#include "base/error.h"
#include "base/monitor.h"
#include "base/vector.h"
#include "screening/streaming.h"
#include "store/cursor.h"
#include "store/disk.h"

/* A chunk's products stay in the first-level cache. A stop waits for one stage at most. */
enum { CHUNK_COLUMNS = 256, FIRST_PASS_STAGES = 8 };
/* A stage reads about this many bytes on a rank, or takes this many products with an entry. But
 * each thread gets a few chunks in it, or some would wait for the others. */
static const double stage_bytes = 5e8, stage_products = 2e9;
enum { FEWEST_CHUNKS = 4 };
/* A stop lets the sweep finish, if that will take no more seconds than this. */
static const double longest_wait = 0.7;
/* A later pass over the file shows its progress once it has taken this many seconds. */
static const double quiet_seconds = 2;
/* Decoding a file can be this many times as slow as reading it. */
static const double decoding_cost = 5;

static int64_t blocks_per_chunk(const PdProblem *problem) {
    return pd_max(1, CHUNK_COLUMNS * pd_block_count(problem) / pd_max(1, problem->a.local));
}

/* In columns, if the blocks are taken so many at a time. */
static int64_t widest_run(const PdProblem *problem, int64_t step) {
    int64_t widest = 0, blocks = pd_block_count(problem);
    for (int64_t g = 0; g < blocks; g += step)
        widest = pd_max(widest, pd_first_place(problem, pd_min(blocks, g + step)) -
                                    pd_first_place(problem, g));
    return widest;
}

double pd_sweep_bytes(PdFormat format, double m, double dual_candidates, bool has_bounds) {
    /* Each is also laid out by row, or rounded for the bounds. */
    size_t other = format.sparse ? sizeof(double) : has_bounds ? sizeof(float) : 0;
    return m * dual_candidates * (double)(sizeof(double) + other);
}

static PdSweep plan(const PdProblem *problem, PdWork *work, PdArena *arena,
                    const PdDualCandidate *dual_candidates) {
    PdVectors vectors = work->vectors.exact;
    PdSweep sweep = {
        .problem = problem,
        .model = dual_candidates->fit->model,
        .screen = &work->screen,
        .dual_candidates = dual_candidates,
        .count = vectors.count / dual_candidates->fit->model->outputs,
        .is_first_pass = !work->has_passed,
        .step = blocks_per_chunk(problem),
        .widest_block = dual_candidates->fit->model->outputs > 1 ? widest_run(problem, 1) : 0,
        .put_off =
            problem->a.disk ? pd_allocate(arena, pd_block_count(problem), sizeof(bool)) : NULL,
        .vectors = vectors};
    if (sweep.is_first_pass)
        sweep.zeros = pd_zero_search_allocate(arena, problem, work->engine.threads);
    if (arena->code) return sweep;
    for (int p = 0; p < sweep.count; p++) {
        sweep.refills |= dual_candidates[p].scores->a->refills != NULL;
        sweep.finds_units |= dual_candidates[p].scores->unit && !dual_candidates[p].scores->swept;
    }
    sweep.reads_all = sweep.is_first_pass || sweep.finds_units || work->screen.total == 0;
    sweep.rounded = work->vectors.rounded, sweep.anchors = &work->vectors.anchors;
    return sweep;
}

/* Each thread keeps one run of chunks in every sweep, and does a part of it in each stage. */
static void run_stage(PdChunk *chunks, int threads, int stage, int stages) {
    const PdSweep *sweep = chunks->sweep;
#pragma omp parallel for schedule(static) num_threads(pd_team_size(threads))
    for (int t = 0; t < threads; t++) {
        int part = t * stages + stage, parts = threads * stages;
        int64_t end = pd_part_of_sweep(sweep, part + 1, parts);
        for (int64_t g = pd_part_of_sweep(sweep, part, parts); g < end; g += sweep->step)
            pd_chunk_sweep(&chunks[t], sweep->screen, pd_first_place(sweep->problem, g), g,
                           pd_min(end, g + sweep->step));
    }
}

/* Collective. A stage that cut a slab short would have the file read more often. */
static int count_stages_of_slabs(const PdMatrix *a, const PdWork *work) {
    double stages =
        floor(work->most_bytes / fmax(stage_bytes / decoding_cost, a->disk->slab_bytes));
    stages = a->supplier->is_direct ? 0 : fmax(1, stages);
    pd_max_over_ranks(work->comm, &stages, 1);
    return (int)stages;
}

static int count_stages(const PdProblem *problem, const PdWork *work, int dual_candidates) {
    int of_slabs = problem->a.disk ? count_stages_of_slabs(&problem->a, work) : 0;
    if (of_slabs) return of_slabs;
    double wanted = fmax(work->most_bytes / stage_bytes,
                         work->most_entries * dual_candidates / stage_products),
           chunks = (double)problem->a.n / CHUNK_COLUMNS / work->comm->size / work->most_threads;
    return (int)fmax(ceil(fmin(wanted, chunks / FEWEST_CHUNKS)),
                     !work->has_passed && work->screen.total > 0 ? FIRST_PASS_STAGES : 1);
}

/* A time limit waits for the first result, unless that means reading the file. A run that is about
 * to stop has no use for bounds, though, and preparing them can be the slow part of its first
 * sweep. */
static pardal_code heed_stop(PdWork *work, PdStop *stop, double seconds_left) {
    PdStatus request = pd_stop_poll(stop);
    bool granted = request == PD_INTERRUPTED ||
                   (request != PD_UNFINISHED && (stop->has_result || work->screen.a->disk));
    double votes[] = {request != PD_UNFINISHED, granted, seconds_left};
    pd_max_over_ranks(work->comm, votes, 3);
    if (votes[0] > 0 && !work->has_passed) pd_screen_give_up_bounds(&work->screen);
    if (votes[1] == 0 || votes[2] <= longest_wait) return PARDAL_OK;
    return pd_fail(PARDAL_INTERRUPTED, "stopped before the first pass over A was done");
}

static void show_reading(PdWork *work, PdStop *stop, double share, double seconds) {
    work->bytes_read = work->screen.a->supplier->bytes_read;
    pd_sum(work->comm, &work->bytes_read, 1);
    if (!work->has_passed || seconds > quiet_seconds)
        pd_stop_request(stop, pd_progress_of_reading(
                                  stop->options, work->has_passed ? "passing over A" : "reading",
                                  share, 1, seconds, work->bytes_read));
}

/* `streams` is NULL for a matrix in memory. */
static pardal_code run_chunks(const PdProblem *problem, PdWork *work, PdStop *stop, PdChunk *chunks,
                              PdStreams *streams) {
    int stages = count_stages(problem, work, chunks->sweep->vectors.count);
    double started = pd_clock();
    for (int stage = 0; stage < stages; stage++) {
        double seconds_left = stage > 0 ? (pd_clock() - started) / stage * (stages - stage) : 0;
        pardal_code code = stages > 1 ? heed_stop(work, stop, seconds_left) : PARDAL_OK;
        if (code) return code;
        if (!streams) {
            run_stage(chunks, work->engine.threads, stage, stages);
            continue;
        }
        code = pd_agree(work->comm, pd_stream_stage(streams, stage, stages));
        if (code) return code;
        show_reading(work, stop, (stage + 1.0) / stages, pd_clock() - started);
    }
    if (!streams) return PARDAL_OK;
    if (!work->has_passed) work->imputed = pd_total(work->comm, pd_streams_imputed(streams));
    return pd_agree(work->comm, pd_stream_doubts(streams));
}

static pardal_code finish_first_pass(const PdProblem *problem, PdWork *work,
                                     const PdChunk *chunks) {
    pardal_code code = PARDAL_OK;
    uint64_t checksum = 0;
    for (int t = 0; t < work->engine.threads && !code; t++) {
        checksum += chunks[t].first_pass.checksum;
        if (chunks[t].first_pass.first_bad_column >= 0)
            code = pd_check_column(&problem->a, chunks[t].first_pass.first_bad_column);
    }
    work->matrix_checksum = pd_total_checksum(work->comm, checksum);
    work->has_passed = true;
    return pd_agree(work->comm, code);
}

static void collect(PdWork *work, PdDualCandidate *dual_candidates, int count,
                    const PdChunk *chunks, double *totals) {
    double *conjugates = totals + 2 * (int64_t)count;
    for (int t = 0; t < work->engine.threads; t++)
        for (int p = 0; p < count; p++) {
            totals[p] = pd_fmax(totals[p], chunks[t].infeasibility[p].largest_ratio);
            totals[count + p] = pd_fmax(totals[count + p], chunks[t].infeasibility[p].hard_ratio);
            conjugates[p] += chunks[t].infeasibility[p].conjugate;
        }
    pd_max_over_ranks(work->comm, totals, 2 * count);
    if (dual_candidates->fit->model->traits.has_soft_constraints)
        pd_sum(work->comm, conjugates, count);
    for (int p = 0; p < count; p++) {
        dual_candidates[p].infeasibility =
            (PdInfeasibility){totals[p], totals[count + p], conjugates[p]};
        dual_candidates[p].scores->swept = true;
    }
}

pardal_code pd_sweep(const PdProblem *problem, PdWork *work, PdStop *stop, PdCounters *counters,
                     PdDualCandidate *dual_candidates, int count) {
    double started = pd_clock();
    pardal_code code = pd_sweep_vectors_take(&work->vectors, &work->screen, dual_candidates, count);
    if (code) return code;
    PdArena arena = {.code = work->vectors.arena.code};
    PdSweep sweep = plan(problem, work, &arena, dual_candidates);
    int threads = work->engine.threads;
    PdChunk *chunks = pd_allocate(&arena, threads, sizeof *chunks);
    int64_t capacity = widest_run(problem, sweep.step);
    for (int t = 0; t < threads && chunks; t++)
        chunks[t] = pd_chunk_allocate(&arena, &sweep, capacity);
    PdStreams *streams =
        chunks && problem->a.disk ? pd_streams_allocate(&arena, chunks, threads) : NULL;
    double *totals = pd_allocate_reals(&arena, 3 * (int64_t)count);
    code = pd_agree(work->comm, chunks ? arena.code : PARDAL_ERROR_MEMORY);
    if (!code) code = run_chunks(problem, work, stop, chunks, streams);
    pd_streams_free(streams);
    if (!code) {
        collect(work, dual_candidates, count, chunks, totals);
        work->engine.flops += 2 * pd_matrix_entries(&problem->a) * work->vectors.exact.count;
        *(sweep.reads_all ? &counters->passes : &counters->screening_passes) += 1;
        for (int t = 0; t < threads; t++) counters->columns_reread += chunks[t].columns_reread;
        if (sweep.is_first_pass) code = finish_first_pass(problem, work, chunks);
        if (!code) pd_zero_search_warn(&sweep.zeros, problem, work->comm, work->options);
    }
    pd_arena_free(&arena);
    *(sweep.is_first_pass ? &counters->first_pass_seconds : &counters->sweep_seconds) +=
        pd_clock() - started;
    return code;
}

bool pd_sees_only_rounding(const PdProblem *problem, PdWork *work,
                           const PdDualCandidate *dual_candidate) {
    /* Of the cosine. Half of what `verify` takes for rounding. */
    static const double rounding = 5e-14;
    const PdFit *fit = dual_candidate->fit;
    double squares = 0, *theta = work->whole;
    pd_put_rows(&fit->shares, dual_candidate->theta, theta);
    pd_gather_rows(&fit->shares, theta, 1);
    int64_t m = fit->rows.m;
    for (int64_t k = 0; k < fit->rows.outputs; k++)
        for (int64_t i = 0; i < m; i++)
            if (fit->rows.s[i] > 0) squares += theta[k * m + i] / fit->rows.s[i] * theta[k * m + i];
    bool sees = false;
    PdCursor cursor = pd_cursor(&problem->a, (PdRun){problem->groups.columns, 0, problem->a.local});
    for (int64_t g = 0; g < pd_block_count(problem) && !sees; g++) {
        double weight = pd_block_weight(problem, g);
        for (int64_t place = pd_first_place(problem, g);
             place < pd_first_place(problem, g + 1) && weight > 0 && isfinite(weight); place++) {
            PdResident at;
            /* A file that cannot be read is for the next sweep to report. */
            if (pd_cursor_get(&cursor, place, &at)) return !pd_any(work->comm, true);
            PdColumn column = pd_cursor_column(&cursor, place, at);
            PdColumnShape shape = pd_column_shape(fit, &work->engine, column, true);
            column.shift = shape.shift;
            PdInterval bounds = pd_column_bounds(fit->model, pd_column_at(problem, place));
            for (int64_t k = 0; k < fit->rows.outputs && !sees; k++) {
                double product = 0;
                pd_columns_dots(&(PdColumns){&work->engine, 1, &column}, theta + k * m, &product);
                product = (product > 0 ? bounds.upper : bounds.lower) != 0 ? fabs(product) : 0;
                sees |= product * shape.unit > rounding * sqrt(shape.norm_squared) * sqrt(squares);
            }
        }
    }
    return !pd_any(work->comm, sees);
}
