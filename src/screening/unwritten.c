#include "screening/unwritten.h"

#include <omp.h>

#include "base/monitor.h"
#include "base/vector.h"

enum { SHORTEST_RUN = 8, LONG_RUN = 64, PIECE_WORDS = 1 << 13, WORD_BITS = 64 };
/* A run is remarked on if zeros strewn at random would make it with less than this chance. */
static const double least_chance = 1e-6;

PdZeroSearch pd_zero_search_allocate(PdArena *arena, const PdProblem *problem, int threads) {
    if (!problem->source || problem->a.left_out || !pd_stores_zeros(&problem->a))
        return (PdZeroSearch){0};
    PdZeroSearch search = {pd_allocate(arena, problem->a.local + 1, sizeof(bool)),
                           pd_allocate(arena, threads, sizeof(PdZeroRows)), threads,
                           pd_allocate_integers(arena, PIECE_WORDS)};
    const double *weights = problem->sample_weights;
    for (int t = 0; t < threads && search.rows; t++) {
        PdZeroRows *rows = &search.rows[t];
        rows->at = pd_allocate(arena, problem->a.m, sizeof *rows->at);
        for (int i = 0; i < problem->a.m && rows->at; i++)
            if (!weights || weights[i] > 0) rows->at[rows->count++] = i;
    }
    return search;
}

void pd_zero_search_add(const PdZeroSearch *search, const PdColumns *columns, PdRun locals) {
    if (!search->columns) return;
    PdZeroRows *shared = &search->rows[omp_get_thread_num()], rows = *shared;
    for (int64_t k = 0; k < columns->count; k++)
        if (pd_find_zeros(&columns->at[k], &rows)) search->columns[pd_run_column(locals, k)] = true;
    if (rows.count < shared->count) *shared = rows;
}

typedef struct {
    int64_t first, length;
} Run;

typedef struct {
    int parts; /* rows or columns for each of the user's, which in a real form are zero together */
    Run last, longest;
    int64_t zeros, by_size[WORD_BITS]; /* in runs of 1, of 2 or 3, of 4 to 7, ... */
} Runs;

static void close_run(Runs *runs) {
    if (runs->last.length == 0) return;
    runs->zeros += runs->last.length;
    runs->by_size[ilogb((double)runs->last.length)] += runs->last.length;
    if (runs->last.length > runs->longest.length) runs->longest = runs->last;
}

/* In ascending order. */
static void add_zero(Runs *runs, int64_t index) {
    if (index % runs->parts) return;
    index /= runs->parts;
    if (index != runs->last.first + runs->last.length) {
        close_run(runs);
        runs->last = (Run){index, 0};
    }
    runs->last.length++;
}

/* The zeros in runs from `shortest` to about a quarter of the longest. A longer run may be another
 * writer's block. */
static int64_t zeros_in_lesser_runs(const Runs *runs, int shortest) {
    int64_t zeros = 0;
    for (int size = ilogb(shortest); size < ilogb((double)runs->longest.length) - 1; size++)
        zeros += runs->by_size[size];
    return zeros;
}

/* Sparse data and masked images have long runs too, but also many lesser ones. Beside a very long
 * run, scattered zeros such as monomorphic variants give do not count as such. */
static bool stands_out(const Runs *runs, int64_t count) {
    int64_t length = runs->longest.length;
    if (length < SHORTEST_RUN) return false;
    if (length <= zeros_in_lesser_runs(runs, length < LONG_RUN ? 1 : SHORTEST_RUN)) return false;
    int64_t strewn = zeros_in_lesser_runs(runs, 1);
    double share = (double)(strewn + 1) / (double)(count - runs->zeros + strewn + 2);
    return length == count || log((double)count) + (double)length * log(share) < log(least_chance);
}

/* Each column is on one rank, so a sum joins the ranks' bits. */
static Runs find_column_runs(const PdZeroSearch *search, const PdMatrix *a, PdComm *comm,
                             Runs runs) {
    uint64_t *bits = search->piece;
    for (int64_t first = 0, local = 0; first < a->n; first += (int64_t)PIECE_WORDS * WORD_BITS) {
        int64_t count = pd_min((int64_t)PIECE_WORDS * WORD_BITS, a->n - first),
                words = (count + WORD_BITS - 1) / WORD_BITS;
        memset(bits, 0, (size_t)words * sizeof *bits);
        for (int64_t j = 0; local < a->local && (j = pd_global_index(a, local) - first) < count;
             local++)
            bits[j / WORD_BITS] |= (uint64_t)search->columns[local] << j % WORD_BITS;
        pd_sum_integers(comm, search->piece, (int)words);
        for (int64_t word = 0; word < words; word++)
            for (int bit = 0; bit < WORD_BITS && bits[word]; bit++)
                if (bits[word] >> bit & 1) add_zero(&runs, first + word * WORD_BITS + bit);
    }
    return runs;
}

/* A row is 0 if no thread of any rank has taken it from its list. Uses the lists up. */
static Runs find_row_runs(const PdZeroSearch *search, int m, PdComm *comm, Runs runs) {
    int64_t *non_zero = search->piece;
    for (int first = 0; first < m; first += PIECE_WORDS) {
        int count = (int)pd_min(PIECE_WORDS, m - first);
        for (int i = 0; i < count; i++) non_zero[i] = search->threads;
        for (PdZeroRows *rows = search->rows; rows < search->rows + search->threads; rows++)
            for (; rows->count > 0 && *rows->at - first < count; rows->at++, rows->count--)
                non_zero[*rows->at - first]--;
        pd_sum_integers(comm, non_zero, count);
        for (int i = 0; i < count; i++)
            if (non_zero[i] == 0) add_zero(&runs, first + i);
    }
    return runs;
}

static void warn_of(Runs runs, int64_t count, const char *what, const PdComm *comm,
                    const PdOptions *options) {
    close_run(&runs);
    count /= runs.parts;
    if (!stands_out(&runs, count)) return;
    Run run = runs.longest;
    pd_warn(options, comm,
            "%s %lld to %lld of A (counting from 0) are all zero (%lld of its %lld %s in "
            "total); a block that was never written reads as zeros, so check that every writer of "
            "the file finished",
            what, (long long)run.first, (long long)(run.first + run.length - 1),
            (long long)runs.zeros, (long long)count, what);
}

void pd_zero_search_warn(const PdZeroSearch *search, const PdProblem *problem, PdComm *comm,
                         const PdOptions *options) {
    enum { ZERO_COLUMNS, SHORT_LISTS, FIGURES };
    const PdMatrix *a = &problem->a;
    if (!search->columns) return;
    int64_t figures[FIGURES] = {0};
    for (int64_t j = 0; j < a->local; j++) figures[ZERO_COLUMNS] += search->columns[j];
    for (int t = 0; t < search->threads; t++)
        figures[SHORT_LISTS] += search->rows[t].count < SHORTEST_RUN;
    pd_sum_integers(comm, figures, FIGURES);
    Runs none = {.parts = pd_rows_per_sample(problem)};
    if (figures[ZERO_COLUMNS] >= SHORTEST_RUN)
        warn_of(find_column_runs(search, a, comm, none), a->n, "columns", comm, options);
    if (figures[SHORT_LISTS] == 0 && figures[ZERO_COLUMNS] < pd_max(SHORTEST_RUN, a->n))
        warn_of(find_row_runs(search, a->m, comm, none), a->m, "rows", comm, options);
}
