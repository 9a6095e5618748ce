#include "screening/sweep.h"

#include <omp.h>

#include "base/error.h"
#include "base/vector.h"
#include "screening/sweep_chunk.h"

enum { CHUNK_COLUMNS = 256, COPYING_STAGES = 8 };

/* By default the byte copy takes at most this share of A's size, plus some bytes for small A. */
static const double copy_share = 0.14, copy_allowance = 200e6;
/* Under this many bytes on a rank, A stays in the caches and a copy saves nothing. */
static const double cached_bytes = 2e6;

/* The share of A's columns that the byte copy should hold. */
static double share_to_copy(const PdSession *session) {
    const PdMatrix *a = &session->problem->a;
    const char *screening = session->options->screening;
    double column = a->m * (double)pd_type_size(a->type), copied = pd_byte_copy_column_bytes(a->m);
    if (strcmp(screening, "auto") != 0) return strcmp(screening, "on") == 0;
    bool pays = strcmp(session->options->method, "dal") == 0 && copied < 0.4 * column &&
                column * (double)a->n > cached_bytes * session->comm->size;
    return pays ? fmin(1, (copy_share * column + copy_allowance / (double)a->n) / copied) : 0;
}

/* The copy is optional: it shrinks to fit, and a rank that cannot get the memory goes without. */
static void take_byte_copy(PdSession *session) {
    const PdMatrix *a = &session->problem->a;
    double room = fmax(0, 0.75 * session->spare_memory - 200e6) / pd_byte_copy_column_bytes(a->m);
    int64_t count = (int64_t)fmin(ceil(share_to_copy(session) * (double)a->local), room);
    PdByteCopy copy =
        count > 0 ? pd_byte_copy_take(&session->copy_arena, a->m, count) : (PdByteCopy){0};
    if (session->copy_arena.code)
        pd_arena_free(&session->copy_arena);
    else
        session->byte_copy = copy;
    session->copied_columns = pd_total(session->comm, session->byte_copy.count);
}

double pd_sweep_cost(const PdSession *session) {
    const PdMatrix *a = &session->problem->a;
    double saving =
        1 - (pd_byte_copy_column_bytes(a->m) + 64) / (a->m * (double)pd_type_size(a->type));
    return (double)a->n - fmax(0, saving) * (double)session->copied_columns;
}

static int64_t blocks_per_chunk(const PdProblem *problem) {
    return pd_max(1, CHUNK_COLUMNS * pd_block_count(problem) / pd_max(1, problem->a.local));
}

static int64_t widest_chunk(const PdProblem *problem) {
    int64_t widest = 0, blocks = pd_block_count(problem), step = blocks_per_chunk(problem);
    for (int64_t g = 0; g < blocks; g += step)
        widest = pd_max(widest, pd_first_place(problem, pd_min(blocks, g + step)) -
                                    pd_first_place(problem, g));
    return widest;
}

static PdSweep plan(PdSession *session, PdArena *arena, const PdProbe *probes, int count) {
    int64_t m = session->engine.m;
    PdSweep sweep = {.session = session, .probes = probes, .count = count};
    for (int i = 0; i < m; i++)
        if (session->sample_weights[i] > session->sample_weights[sweep.anchor_row])
            sweep.anchor_row = i;
    double *vectors = pd_take_reals(arena, m * count);
    for (int p = 0; p < count && vectors; p++) {
        pd_copy(m, probes[p].theta, vectors + p * m);
        sweep.finds_units |= probes[p].fit->unit && !probes[p].fit->swept;
    }
    sweep.vectors = vectors;
    sweep.reads_all = !session->surveyed || sweep.finds_units || session->copied_columns == 0;
    if (vectors && session->copied_columns > 0)
        sweep.rounded = pd_round_vectors(arena, (int)m, vectors, count);
    return sweep;
}

/* Each thread keeps one run of chunks in every sweep, and does a part of it in each stage. */
static void run_stage(const PdProblem *problem, PdChunk *chunks, int threads, int stage,
                      int stages) {
    int64_t blocks = pd_block_count(problem), step = blocks_per_chunk(problem);
    int64_t count = (blocks + step - 1) / step;
#pragma omp parallel for schedule(static) num_threads(threads)
    for (int t = 0; t < threads; t++) {
        int part = t * stages + stage, parts = threads * stages;
        for (int64_t c = count * part / parts; c < count * (part + 1) / parts; c++)
            pd_chunk_sweep(&chunks[t], c * step, pd_min(blocks, (c + 1) * step));
    }
}

/* A result needs the whole first sweep, but a run that is about to stop has no use for the byte
 * copy, which is the slow part of it. */
static void run_chunks(PdSession *session, PdChunk *chunks, int threads) {
    int stages = !session->surveyed && session->copied_columns > 0 ? COPYING_STAGES : 1;
    for (int stage = 0; stage < stages; stage++) {
        if (stages > 1 && pd_any(session->comm, pd_current_wish(session) != PD_UNFINISHED))
            session->byte_copy.count = session->copied_columns = 0;
        run_stage(session->problem, chunks, threads, stage, stages);
    }
}

static pardal_code finish_survey(PdSession *session, const PdChunk *chunks, int threads) {
    pardal_code code = PARDAL_OK;
    uint64_t checksum = 0;
    for (int t = 0; t < threads && !code; t++) {
        checksum += chunks[t].checksum;
        if (chunks[t].first_bad_column >= 0)
            code = pd_check_column(&session->problem->a, chunks[t].first_bad_column);
    }
    session->matrix_checksum = pd_total_checksum(session->comm, checksum);
    session->surveyed = true;
    return pd_agree(session->comm, code);
}

static void collect(PdSession *session, PdProbe *probes, int count, const PdChunk *chunks,
                    int threads, double *totals) {
    for (int t = 0; t < threads; t++) {
        session->columns_reread += chunks[t].columns_reread;
        for (int p = 0; p < count; p++) {
            totals[p] = pd_fmax(totals[p], chunks[t].excess[p].largest_ratio);
            totals[count + p] += chunks[t].excess[p].conjugate;
        }
    }
    pd_max_over_ranks(session->comm, totals, count);
    if (session->model.l1_ratio < 1) pd_sum(session->comm, totals + count, count);
    for (int p = 0; p < count; p++) {
        probes[p].excess = (PdExcess){totals[p], totals[count + p]};
        probes[p].fit->swept = true;
    }
}

pardal_code pd_sweep(PdSession *session, PdProbe *probes, int count) {
    const PdProblem *problem = session->problem;
    double started = MPI_Wtime(),
           *seconds = session->surveyed ? &session->sweep_seconds : &session->survey_seconds;
    if (!session->surveyed) take_byte_copy(session);
    PdArena arena = {0};
    PdSweep sweep = plan(session, &arena, probes, count);
    int threads = session->engine.threads;
    PdChunk *chunks = pd_take(&arena, threads, sizeof *chunks);
    int64_t capacity = widest_chunk(problem);
    for (int t = 0; t < threads && chunks; t++) chunks[t] = pd_chunk_take(&arena, &sweep, capacity);
    double *totals = pd_take_reals(&arena, 2 * (int64_t)count);
    pardal_code code = pd_agree(session->comm, arena.code);
    if (!code) {
        run_chunks(session, chunks, threads);
        session->engine.flops += 2.0 * problem->a.m * (double)problem->a.local * count;
        *(sweep.reads_all ? &session->passes : &session->screening_passes) += 1;
        collect(session, probes, count, chunks, threads, totals);
        if (!session->surveyed) code = finish_survey(session, chunks, threads);
    }
    pd_arena_free(&arena);
    *seconds += MPI_Wtime() - started;
    return code;
}
