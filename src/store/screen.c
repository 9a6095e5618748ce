#include "store/screen.h"

#include <float.h>
#include <math.h>

#include "base/vector.h"
#include "store/disk.h"
#include "store/kinds/kind.h"

/* How far ahead a pass fetches; half of a first-level cache. */
enum { LEAD_BYTES = 16384 };
/* By default bounds take at most this share of A's size, plus some bytes for small A. */
static const double bound_share = 0.14, bound_allowance = 200e6;
/* They pay only if a pass then reads less than this share, and A does not stay in the caches. */
static const double paying_share = 0.4, cached_bytes = 2e6;
/* Scoring a column takes as long as reading this many bytes. */
static const double scoring_bytes = 64;
/* Reading a column from its file takes as long as this many exact products, or longer. */
static const double reading_cost = 3;

static double exact_bytes(const PdMatrix *a) {
    return a->m * a->kind->exact_bytes;
}

static double allowance(const PdMatrix *a, double column_bytes) {
    return bound_share * column_bytes + bound_allowance / (double)a->n;
}

double pd_copy_allowance(const PdMatrix *a) {
    return allowance(a, pd_format_bytes(a->arrays.format, a->m, 1, 0)) * (double)a->local;
}

static double share_to_cover(const PdMatrix *a, int ranks, PdBoundPolicy policy, bool on_disk) {
    const PdBoundMethods *bounds = a->kind->bounds;
    if (policy != PD_BOUNDS_IF_THEY_PAY) return policy == PD_BOUNDS_ALWAYS;
    bool pays = bounds->read_bytes(a->m) < paying_share * exact_bytes(a) &&
                exact_bytes(a) * (double)a->n > cached_bytes * ranks;
    double allowed = allowance(a, exact_bytes(a));
    return !pays ? 0 : on_disk ? 1 : fmin(1, allowed / bounds->kept_bytes(a->m));
}

double pd_screen_column_bytes(PdFormat format, int m, int64_t n, int ranks, PdBoundPolicy policy,
                              bool on_disk) {
    PdMatrix a = {.m = m, .n = n, .kind = pd_kind_for(format)};
    return a.kind->bounds
               ? share_to_cover(&a, ranks, policy, on_disk) * a.kind->bounds->kept_bytes(m)
               : 0;
}

void pd_screen_open(PdScreen *screen, PdComm *comm, PdEngine *engine, const PdMatrix *a,
                    const int64_t *order, int anchor_row, PdBoundPolicy policy, double room) {
    const PdBoundMethods *bounds = a->kind->bounds;
    *screen = (PdScreen){.a = a, .engine = engine, .order = order, .anchor_row = anchor_row};
    double column_bytes =
        (double)pd_column_bytes(a->arrays.format.type, (int64_t)pd_matrix_entries(a)) /
        (double)pd_max(1, a->local);
    screen->place_bytes = pd_padded_rows(a->m);
    screen->lead = 1 + (int64_t)(LEAD_BYTES / fmax(1, column_bytes));
    if (bounds) {
        double share = share_to_cover(a, comm->size, policy, a->disk != NULL);
        screen->count =
            (int64_t)fmin(ceil(share * (double)a->local), room / bounds->kept_bytes(a->m));
        if (screen->count > 0) bounds->allocate(screen);
    }
    if (screen->arena.code) {
        pd_arena_free(&screen->arena);
        screen->count = 0;
    }
    screen->total = pd_total(comm, screen->count);
}

void pd_screen_give_up_bounds(PdScreen *screen) {
    screen->count = screen->total = 0;
}

void pd_screen_free(PdScreen *screen) {
    pd_arena_free(&screen->arena);
}

double pd_screen_pass_cost(const PdScreen *screen) {
    const PdMatrix *a = screen->a;
    double cost = (double)a->n + reading_cost * (double)pd_screen_streamed_columns(screen);
    if (screen->total == 0) return cost;
    double saving = 1 - (a->kind->bounds->read_bytes(a->m) + scoring_bytes) / exact_bytes(a);
    return cost - fmax(0, saving) * (double)screen->total;
}

bool pd_screen_has_copy(const PdScreen *screen) {
    return screen->total > 0 && screen->a->kind->bounds->is_copy;
}

int64_t pd_screen_streamed_columns(const PdScreen *screen) {
    return !screen->a->disk ? 0 : screen->a->n - (pd_screen_has_copy(screen) ? screen->total : 0);
}

PdScreen pd_screen_view(const PdScreen *screen, const PdWindow *window, int64_t first) {
    PdScreen view = *screen;
    view.arena = (PdArena){0};
    view.a = &window->a;
    view.order = window->order;
    view.count = pd_max(0, pd_min(window->a.local, screen->count - first));
    if (view.count == 0) return view;
    if (view.bytes) view.bytes += first * screen->place_bytes;
    if (view.width) view.width += first;
    if (view.middle) view.middle += first;
    if (view.shift) view.shift += first;
    return view;
}

void pd_screen_list(const PdScreen *screen, int64_t first, int64_t count, PdColumns *columns) {
    const PdMatrix *a = screen->a;
    PdRun run = {screen->order, first, count};
    PdColumn *out = columns->at + columns->count;
    columns->count += count;
    if (!a->disk) a->kind->columns->list(a, run, screen->anchor_row, out);
    for (int64_t k = 0; k < count && a->disk; k++) {
        PdResident at = pd_resident(a, pd_run_column(run, k));
        a->kind->columns->list(at.a, (PdRun){NULL, at.local, 1}, screen->anchor_row, out + k);
    }
}

PdFirstPass pd_first_pass_allocate(PdArena *arena, const PdScreen *screen) {
    return (PdFirstPass){pd_allocate(arena, pd_padded_rows(screen->a->m), sizeof(float)), 0, -1,
                         NULL};
}

void pd_screen_first_pass(PdScreen *screen, int64_t first, const PdColumns *columns,
                          PdFirstPass *first_pass) {
    const PdMatrix *a = screen->a;
    for (int64_t k = 0; k < columns->count; k++) {
        int64_t local = pd_run_column((PdRun){screen->order, first, columns->count}, k);
        PdColumnCheck found =
            a->kind->first_pass(screen, first + k, columns->at + k, first_pass->scratch);
        first_pass->checksum += pd_checksum_term(a, local, found.checksum);
        if (first_pass->checksums) first_pass->checksums[local] = found.checksum;
        if (found.suspect && first_pass->first_bad_column < 0 &&
            pd_find_bad_entry(a, local, &(double){0}) >= 0)
            first_pass->first_bad_column = local;
    }
}

static PdRoundedVector round_vector(int m, const double *x, int16_t *rounded) {
    double largest = 0, sum = 0, length = 0, lost_sum = 0, all_lost = 0, largest_lost = 0;
#pragma omp simd reduction(max : largest) reduction(+ : sum, length)
    for (int i = 0; i < m; i++)
        largest = pd_fmax(largest, fabs(x[i])), sum += x[i], length += fabs(x[i]);
    double step = largest / INT16_MAX, per_step = step >= DBL_MIN ? 1 / step : 0;
#pragma omp simd reduction(max : largest_lost) reduction(+ : lost_sum, all_lost)
    for (int i = 0; i < m; i++) {
        int steps = (int)(x[i] * per_step + copysign(0.5, x[i]));
        double lost = x[i] - step * steps;
        rounded[i] = (int16_t)steps;
        lost_sum += lost, all_lost += fabs(lost), largest_lost = pd_fmax(largest_lost, fabs(lost));
    }
    PdRoundedVector vector = {step, sum, length, lost_sum, all_lost, .largest_lost = largest_lost};
    int64_t squares = 0;
    for (int i = 0; i < m; i++) squares += (uint32_t)(rounded[i] * rounded[i]);
    vector.norm = vector.step * sqrt((double)squares);
    vector.sum_error = (m + 4.0) * DBL_EPSILON * vector.length;
    return vector;
}

PdRoundedVectors pd_round_listed(PdArena *arena, const PdScreen *screen, const double *vectors,
                                 const int *listed, int count) {
    const PdBoundMethods *bounds = screen->a->kind->bounds;
    int m = screen->a->m;
    int64_t rows = pd_padded_rows(m);
    PdRoundedVectors rounded = {.count = count, .pitch = rows};
    rounded.values = pd_allocate(arena, rounded.count * rows, sizeof *rounded.values);
    rounded.each = pd_allocate(arena, rounded.count, sizeof *rounded.each);
    for (int64_t v = 0; v < rounded.count && !arena->code; v++)
        rounded.each[v] =
            round_vector(m, vectors + (listed ? listed[v] : v) * m, rounded.values + v * rows);
    if (bounds->arrange) bounds->arrange(screen, arena, &rounded);
    return rounded;
}

void pd_screen_bound(const PdScreen *screen, int64_t first, int64_t count,
                     const PdRoundedVectors *vectors, double *estimate, double *radius,
                     int64_t stride) {
    for (int64_t j = 0; j < count; j += PD_BOUND_COLUMNS)
        screen->a->kind->bounds->bound(screen, first + j, pd_min(PD_BOUND_COLUMNS, count - j),
                                       vectors, estimate + j, radius + j, stride);
}
