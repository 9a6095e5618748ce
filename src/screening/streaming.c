#include "screening/streaming.h"

#include <omp.h>

#include "base/crowding.h"
#include "base/error.h"
#include "base/vector.h"
#include "store/disk.h"

/* A thread's window stays in the second-level cache. Long columns get a few to share each reading
 * of the vectors, as far as the slab's size allows. */
static const double window_bytes = 3e5, fewest_columns = 64;
/* What is asked for at a time in the background, and how far ahead. */
static const double expected_bytes = 4e6, lead_bytes = 32e6;

typedef struct {
    PdChunk *chunk;
    PdWindow window;
    int64_t expected; /* the place up to which columns are on their way */
    int64_t imputed;
    pardal_code code;
    char message[PD_MESSAGE_BYTES]; /* each thread has its own, which the caller cannot see */
} Stream;

struct PdStreams {
    const PdSweep *sweep;
    int count;
    Stream at[];
};

PdStreams *pd_streams_allocate(PdArena *arena, PdChunk *chunks, int threads) {
    PdStreams *streams = pd_allocate(arena, 1, sizeof *streams + (size_t)threads * sizeof(Stream));
    if (!streams) return NULL;
    streams->sweep = chunks->sweep;
    streams->count = threads;
    for (int t = 0; t < threads; t++) streams->at[t].chunk = &chunks[t];
    return streams;
}

void pd_streams_free(PdStreams *streams) {
    for (int t = 0; streams && t < streams->count; t++) pd_window_free(&streams->at[t].window);
}

int64_t pd_streams_imputed(const PdStreams *streams) {
    int64_t imputed = 0;
    for (int t = 0; t < streams->count; t++) imputed += streams->at[t].imputed;
    return imputed;
}

static PdRun places_of(const PdProblem *problem, int64_t first_block, int64_t end_block) {
    int64_t first = pd_first_place(problem, first_block);
    return (PdRun){problem->groups.columns, first, pd_first_place(problem, end_block) - first};
}

/* The end of the blocks from `first` that fit in so many bytes; at least one does. */
static int64_t blocks_that_fit(const PdProblem *problem, int64_t first, int64_t end, double bytes) {
    PdRun run = places_of(problem, first, end);
    int64_t limit = run.first + pd_columns_that_fit(&problem->a, run, bytes), g = first + 1;
    if (!problem->groups.start) return limit;
    while (g < end && pd_first_place(problem, g + 1) <= limit) g++;
    return g;
}

static bool needs_reading(const PdSweep *sweep, int64_t end_block) {
    return sweep->reads_all || !pd_screen_has_copy(sweep->screen) ||
           pd_first_place(sweep->problem, end_block) > sweep->screen->count;
}

static void sweep_the_copy(PdChunk *chunk, int64_t first, int64_t end) {
    pd_chunk_sweep(chunk, chunk->sweep->screen, pd_first_place(chunk->sweep->problem, first), first,
                   end);
}

static pardal_code check_entries(const PdChunk *chunk, const PdWindow *window) {
    int64_t bad = chunk->first_pass.first_bad_column;
    return bad < 0 ? PARDAL_OK : pd_check_column(&window->a, bad);
}

/* Keeps the disk busy while the thread computes. Its columns end before the block `last`. */
static void expect_ahead(Stream *stream, int64_t first, int64_t last) {
    const PdProblem *problem = stream->chunk->sweep->problem;
    PdRun rest = places_of(problem, first, last);
    int64_t from = pd_max(rest.first, stream->expected), end = rest.first + rest.count;
    if (from == end || from - rest.first > pd_columns_that_fit(&problem->a, rest, lead_bytes))
        return;
    double bytes = from == rest.first ? lead_bytes : expected_bytes;
    PdRun run = {rest.order, from, end - from};
    run.count = pd_columns_that_fit(&problem->a, run, bytes);
    pd_expect_columns(&problem->a, run);
    stream->expected = from + run.count;
}

static pardal_code stream_chunk(Stream *stream, int64_t first, int64_t end, int64_t last) {
    const PdSweep *sweep = stream->chunk->sweep;
    const PdProblem *problem = sweep->problem;
    double bytes =
        fmin(problem->a.disk->slab_bytes,
             fmax(window_bytes,
                  sweep->count > 1 ? fewest_columns * pd_window_bytes(&problem->a, 0) : 0));
    pardal_code code = PARDAL_OK;
    for (int64_t next = 0; first < end && !code; first = next) {
        next = blocks_that_fit(problem, first, end, bytes);
        PdRun run = places_of(problem, first, next);
        expect_ahead(stream, first, last);
        code = (sweep->is_first_pass ? pd_window_read_first : pd_window_read)(&stream->window,
                                                                              &problem->a, run);
        if (code) break;
        stream->chunk->first_pass.checksums = stream->window.checksums;
        PdScreen view = pd_screen_view(sweep->screen, &stream->window, run.first);
        pd_chunk_sweep(stream->chunk, &view, 0, first, next);
        stream->imputed += stream->window.imputed;
        stream->chunk->first_pass.checksums = NULL;
        code = pd_window_check(&stream->window, &problem->a);
        if (!code) code = check_entries(stream->chunk, &stream->window);
    }
    return code;
}

/* Each thread reads for itself, and goes on in each stage from where it was. */
static pardal_code stream_directly(PdStreams *streams, int stage, int stages) {
    const PdSweep *sweep = streams->sweep;
    int threads = streams->count;
#pragma omp parallel for schedule(static) num_threads(pd_team_size(threads))
    for (int t = 0; t < threads; t++) {
        Stream *stream = &streams->at[t];
        int part = t * stages + stage, parts = threads * stages;
        int64_t end = pd_part_of_sweep(sweep, part + 1, parts),
                last = pd_part_of_sweep(sweep, t + 1, threads);
        for (int64_t g = pd_part_of_sweep(sweep, part, parts); g < end && !stream->code;
             g += sweep->step) {
            int64_t next = pd_min(end, g + sweep->step);
            if (needs_reading(sweep, next))
                stream->code = stream_chunk(stream, g, next, last);
            else
                sweep_the_copy(stream->chunk, g, next);
        }
        if (stream->code) memcpy(stream->message, pd_message(), sizeof stream->message);
    }
    for (const Stream *stream = streams->at; stream < streams->at + threads; stream++)
        if (stream->code) return pd_fail(stream->code, "%s", stream->message);
    return PARDAL_OK;
}

/* All threads work on the blocks that `screen` shows from its place `place`, chunk by chunk. */
static void share_out(PdStreams *streams, PdScreen *screen, int64_t place, int64_t first,
                      int64_t end) {
    const PdProblem *problem = streams->sweep->problem;
    int64_t step = streams->sweep->step, offset = place - pd_first_place(problem, first);
#pragma omp parallel for schedule(static) num_threads(pd_team_size(streams->count))
    for (int64_t c = first / step; c <= (end - 1) / step; c++) {
        int64_t g = pd_max(first, c * step);
        pd_chunk_sweep(streams->at[omp_get_thread_num()].chunk, screen,
                       offset + pd_first_place(problem, g), g, pd_min(end, (c + 1) * step));
    }
}

/* Only the calling thread may read, so it does that in large slabs. */
static pardal_code stream_by_slabs(PdStreams *streams, int stage, int stages) {
    const PdSweep *sweep = streams->sweep;
    const PdProblem *problem = sweep->problem;
    PdDisk *disk = problem->a.disk;
    int64_t first = pd_part_of_sweep(sweep, stage, stages), next = first,
            end = pd_part_of_sweep(sweep, stage + 1, stages);
    while (next < end && !needs_reading(sweep, pd_min(end, next + sweep->step)))
        next = pd_min(end, next + sweep->step);
    if (next > first)
        share_out(streams, sweep->screen, pd_first_place(problem, first), first, next);
    pardal_code code = PARDAL_OK;
    for (first = next; first < end && !code; first = next) {
        next = blocks_that_fit(problem, first, end, disk->slab_bytes);
        PdRun run = places_of(problem, first, next);
        code = pd_window_read(&disk->slab, &problem->a, run);
        if (code) break;
        PdScreen view = pd_screen_view(sweep->screen, &disk->slab, run.first);
        share_out(streams, &view, 0, first, next);
        streams->at->imputed += disk->slab.imputed;
        for (int t = 0; t < streams->count && !code; t++)
            code = check_entries(streams->at[t].chunk, &disk->slab);
    }
    return code;
}

pardal_code pd_stream_stage(PdStreams *streams, int stage, int stages) {
    const PdMatrix *a = &streams->sweep->problem->a;
    pardal_code code =
        (a->supplier->is_direct ? stream_directly : stream_by_slabs)(streams, stage, stages);
    return code ? code : pd_disk_check(a, false);
}

/* Blocks that were put off, as a problem whose blocks they are. */
typedef struct {
    int64_t count, *blocks, *start, *columns;
} Doubts;

static Doubts list_doubts(const PdSweep *sweep, PdArena *arena) {
    const PdProblem *problem = sweep->problem;
    const bool *all = sweep->put_off, *end = all + pd_block_count(problem);
    int64_t count = 0, columns = 0;
    for (const bool *at = all; (at = memchr(at, true, (size_t)(end - at))) != NULL; at++)
        count++, columns += places_of(problem, at - all, at - all + 1).count;
    Doubts doubts = {0, pd_allocate_integers(arena, count), pd_allocate_integers(arena, count + 1),
                     pd_allocate_integers(arena, columns)};
    if (arena->code) return doubts;
    columns = 0;
    for (const bool *at = all; (at = memchr(at, true, (size_t)(end - at))) != NULL; at++) {
        PdRun run = places_of(problem, at - all, at - all + 1);
        for (int64_t k = 0; k < run.count; k++) doubts.columns[columns++] = pd_run_column(run, k);
        doubts.blocks[doubts.count++] = at - all;
        doubts.start[doubts.count] = columns;
    }
    return doubts;
}

/* Columns in doubt are the next to enter a working set, so they are kept. */
static pardal_code settle_slab(PdStreams *streams, const Doubts *doubts, int64_t first,
                               int64_t end) {
    const PdSweep *sweep = streams->sweep;
    const PdMatrix *a = &sweep->problem->a;
    const int64_t *start = doubts->start;
    pardal_code code = pd_window_read(
        &a->disk->slab, a, (PdRun){doubts->columns, start[first], start[end] - start[first]});
    if (code) return code;
    PdScreen view = pd_screen_view(sweep->screen, &a->disk->slab, sweep->screen->count);
#pragma omp parallel for schedule(static) num_threads(pd_team_size(streams->count))
    for (int64_t k = first; k < end; k++)
        pd_chunk_sweep(streams->at[omp_get_thread_num()].chunk, &view, start[k] - start[first],
                       doubts->blocks[k], doubts->blocks[k] + 1);
    return pd_keep_slab(a);
}

pardal_code pd_stream_doubts(PdStreams *streams) {
    const PdMatrix *a = &streams->sweep->problem->a;
    PdArena arena = {0};
    Doubts doubts = list_doubts(streams->sweep, &arena);
    pardal_code code = arena.code;
    for (int64_t first = 0, end = 0, expected = 0; first < doubts.count && !code; first = end) {
        const int64_t *start = doubts.start;
        PdRun rest = {doubts.columns, start[first], start[doubts.count] - start[first]};
        int64_t limit = rest.first + pd_columns_that_fit(a, rest, a->disk->slab_bytes),
                ahead = rest.first + pd_columns_that_fit(a, rest, lead_bytes);
        pd_expect_columns(a, (PdRun){doubts.columns, expected, ahead - expected});
        expected = ahead;
        for (end = first + 1; end < doubts.count && start[end + 1] <= limit;) end++;
        code = settle_slab(streams, &doubts, first, end);
    }
    pd_arena_free(&arena);
    return code ? code : pd_disk_check(a, true);
}
