#include "store/window.h"

#include <math.h>
#include <stdlib.h>

#include "base/error.h"
#include "base/exchange.h"
#include "base/vector.h"
#include "store/kinds/variants.h"
#include "store/matrix_real_form.h"
#include "store/supplier.h"

/* A column's place in the window's lists, and in those of a reader. */
static const double listing_bytes = 96;

pardal_code pd_refuse_change(const char *file, const char *how) {
    return pd_fail(PARDAL_ERROR_IO,
                   "%s %s since it was opened. With A on disk, the file must stay as it is until "
                   "the run ends; restore it and run again, or use --storage memory",
                   file, how);
}

double pd_window_bytes(const PdMatrix *a, int64_t local) {
    /* Sparse columns whose rows are out of order are there twice. */
    return pd_stored_bytes(a, local) * (a->arrays.format.sparse ? 2 : 1) + listing_bytes;
}

int64_t pd_columns_that_fit(const PdMatrix *a, PdRun run, double bytes) {
    if (!a->arrays.format.sparse)
        return (int64_t)fmax(1, fmin((double)run.count, bytes / pd_window_bytes(a, 0)));
    int64_t count = 0;
    while (count < run.count && (bytes -= pd_window_bytes(a, pd_run_column(run, count))) >= 0)
        count++;
    return pd_max(1, count);
}

void pd_expect_columns(const PdMatrix *a, PdRun run) {
    for (int64_t k = 0, end = 1; k < run.count && a->supplier->is_direct && a->supplier->expect;
         k = end++) {
        int64_t first = pd_global_index(a, pd_run_column(run, k));
        while (end < run.count && pd_global_index(a, pd_run_column(run, end)) == first + end - k)
            end++;
        int shift = pd_matrix_traits(a)->is_real_form;
        a->supplier->expect(a->supplier, first >> shift,
                            ((first + end - k - 1) >> shift) + 1 - (first >> shift));
    }
}

static pardal_code make_room(PdWindow *window, const PdMatrix *a, int64_t count) {
    PdArena *arena = &window->arena;
    pardal_type type = a->arrays.format.type;
    if (count <= window->capacity) return PARDAL_OK;
    pd_arena_free(arena);
    window->locals = pd_allocate_integers(arena, count);
    window->ids = pd_allocate_integers(arena, count);
    window->sorting = pd_allocate_integers(arena, 3 * count);
    window->checksum_room = pd_allocate(arena, count, sizeof *window->checksum_room);
    window->room =
        pd_allocate(arena, a->supplier->is_direct ? count : 0, pd_column_bytes(type, a->m));
    window->found = pd_allocate(arena, a->kind->codes ? count : 0, sizeof(PdVariantSummary));
    window->variants = pd_allocate(arena, 1, sizeof(PdVariants));
    window->capacity = arena->code ? 0 : count;
    return arena->code;
}

/* Readers want their columns in ascending order. */
static void list_columns(PdWindow *window, PdRun run) {
    bool ascends = true;
    for (int64_t k = 0; k < run.count; k++) {
        window->locals[k] = pd_run_column(run, k);
        ascends &= k == 0 || window->locals[k - 1] < window->locals[k];
    }
    int64_t *pairs = window->sorting, *order = pairs + 2 * run.count;
    window->order = ascends ? NULL : order;
    if (ascends) return;
    for (int64_t k = 0; k < run.count; k++) pairs[2 * k] = window->locals[k], pairs[2 * k + 1] = k;
    qsort(pairs, (size_t)run.count, 2 * sizeof *pairs, pd_compare_integers);
    for (int64_t j = 0; j < run.count; j++)
        window->locals[j] = pairs[2 * j], order[pairs[2 * j + 1]] = j;
}

static uint64_t digest_of(const PdKernels *kernels, PdColumn column) {
    uint64_t sum = kernels->digest(column.stored.values, pd_value_bytes(&column));
    return column.stored.rows ? 3 * sum + kernels->digest(column.stored.rows, pd_row_bytes(&column))
                              : sum;
}

/* A file's time of change can be coarse, cached or put back, so the columns themselves decide. */
static pardal_code compare_digests(const PdWindow *window, const PdMatrix *a) {
    const PdKernels *kernels = a->window_rules->kernels;
    bool is_real_form = pd_matrix_traits(a)->is_real_form;
    for (int64_t j = 0; j < window->a.local; j++) {
        if (is_real_form && j > 0 && window->ids[j] / 2 == window->ids[j - 1] / 2) continue;
        uint64_t sum = window->checksums ? window->checksums[j]
                                         : digest_of(kernels, pd_matrix_column(&window->a, j));
        uint32_t digest = (uint32_t)(sum ^ sum >> 32) | 1U,
                 *known = &a->supplier->digests[window->locals[j] >> is_real_form];
        if (*known && *known != digest) return pd_refuse_change(a->supplier->name, "has changed");
        *known = digest;
    }
    return PARDAL_OK;
}

static pardal_code fill_gaps(PdWindow *window, const PdWindowRules *rules) {
    PdGapCounts counts = {0};
    pardal_code code = PARDAL_OK;
    if (window->a.kind->codes)
        code = pd_summarise_variants(&window->a, &rules->rows, rules->masks, window->variants,
                                     window->found, &counts);
    else
        counts = pd_matrix_fill_gaps(&window->a, &rules->rows);
    window->imputed = counts.in_use;
    return code;
}

/* `ids` are the global indices of the columns of `shown`, which is all of it that is set. */
static pardal_code read_columns(PdWindow *window, PdSupplier *supplier, const int64_t *ids,
                                PdMatrix *shown) {
    bool is_range = ids[shown->local - 1] - ids[0] == shown->local - 1;
    shown->first = ids[0], shown->ids = is_range ? NULL : ids;
    PdArrays arrays = {0};
    pardal_code code =
        supplier->read(supplier, (PdSelection){shown->first, shown->local, shown->ids},
                       window->room, &window->arrays, &arrays);
    return code ? code : pd_matrix_adopt(shown, &window->arrays, arrays);
}

/* The supplier knows only the stored columns. The window may want just one handle of some. */
static pardal_code read_real_form(PdWindow *window, PdSupplier *supplier) {
    PdMatrix *form = &window->a, stored = {.m = form->m / 2, .n = form->n / 2};
    int64_t *ids = window->sorting, *stored_at = ids + form->local;
    for (int64_t j = 0; j < form->local; j++) {
        if (j == 0 || window->ids[j] / 2 != ids[stored.local - 1])
            ids[stored.local++] = window->ids[j] / 2;
        stored_at[j] = stored.local - 1;
    }
    pardal_code code = read_columns(window, supplier, ids, &stored);
    if (code) return code;
    form->ids = window->ids, form->stored_at = stored_at;
    PdArrays arrays = pd_real_form_arrays(&stored, &window->arrays);
    return window->arrays.code ? window->arrays.code
                               : pd_matrix_adopt(form, &window->arrays, arrays);
}

static pardal_code read_window(PdWindow *window, const PdMatrix *a, PdRun run, bool checks_later) {
    pd_arena_free(&window->arrays);
    window->a = (PdMatrix){.m = a->m, .n = a->n};
    window->imputed = 0;
    pardal_code code = make_room(window, a, run.count);
    if (code) return code;
    list_columns(window, run);
    for (int64_t j = 0; j < run.count; j++) window->ids[j] = pd_global_index(a, window->locals[j]);
    window->a.local = run.count;
    code = pd_matrix_traits(a)->is_real_form
               ? read_real_form(window, a->supplier)
               : read_columns(window, a->supplier, window->ids, &window->a);
    window->checksums = checks_later ? window->checksum_room : NULL;
    if (!code && !checks_later) code = compare_digests(window, a);
    return code || !a->window_rules->fills_gaps ? code : fill_gaps(window, a->window_rules);
}

pardal_code pd_window_read(PdWindow *window, const PdMatrix *a, PdRun run) {
    return read_window(window, a, run, false);
}

/* The checksum of a dense column of floats is its digest, unless gaps are filled in between. */
pardal_code pd_window_read_first(PdWindow *window, const PdMatrix *a, PdRun run) {
    PdFormat format = a->arrays.format;
    const PdGapRows *rows = &a->window_rules->rows;
    return read_window(window, a, run,
                       !format.sparse &&
                           (format.type == PARDAL_FLOAT64 || format.type == PARDAL_FLOAT32) &&
                           !rows->in_use_too && rows->idle_count == 0);
}

pardal_code pd_window_check(const PdWindow *window, const PdMatrix *a) {
    return window->checksums ? compare_digests(window, a) : PARDAL_OK;
}

void pd_window_free(PdWindow *window) {
    pd_arena_free(&window->arena);
    pd_arena_free(&window->arrays);
    *window = (PdWindow){0};
}
