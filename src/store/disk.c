#include "store/disk.h"

#include <math.h>

#include "base/exchange.h"
#include "base/memory_limit.h"
#include "base/vector.h"
#include "store/kinds/variants.h"

/* A direct reading needs no large slab. Any other opens the file anew and wastes up to a grain, so
 * its slab has at least so many bytes and grains, within a share of the memory. The share is larger
 * where every slab costs a whole pass. */
static const double direct_slab_bytes = 2e6, least_slab_bytes = 32e6, grains_per_slab = 8,
                    slab_share = 0.2, dear_slab_share = 0.45;
/* Columns that are fetched in the background while earlier ones are taken. */
static const double expected_bytes = 32e6;

/* One column as a matrix of its own. Its entries follow it. */
typedef struct PdKept {
    PdMatrix a;
    PdArena arena;
    int64_t starts[2];
    PdVariantSummary variant;
    PdVariants variants;
    int64_t local, holders;
    struct PdKept *older, *newer;
} Kept;
enum { HEAD_BYTES = (sizeof(Kept) / PD_LINE_BYTES + 1) * PD_LINE_BYTES };

static Kept *kept_at(const PdMatrix *a, int64_t local) {
    return (Kept *)a->kept[local];
}

void pd_matrix_leave_on_disk(PdMatrix *a, PdFormat format, PdSupplier *supplier) {
    a->kind = pd_kind_for(format);
    a->arrays = (PdArrays){.format = format};
    a->supplier = supplier;
}

static double choose_slab_bytes(const PdMatrix *a, double available) {
    const PdSupplier *supplier = a->supplier;
    double all = 0;
    for (int64_t j = 0; j < a->local && !supplier->is_direct; j++) all += pd_window_bytes(a, j);
    double grain = all * (double)supplier->grain / (double)pd_max(1, a->local),
           wanted = fmin(all, fmax(least_slab_bytes, grains_per_slab * grain));
    return fmin(supplier->is_direct ? direct_slab_bytes : wanted,
                (supplier->grain >= a->n ? dear_slab_share : slab_share) * available);
}

pardal_code pd_disk_open(PdMatrix *a, const PdGapRows *rows, double available) {
    if (!a->supplier) return PARDAL_OK;
    PdArena arena = {0};
    PdDisk *disk = a->disk = pd_allocate(&arena, 1, sizeof *disk);
    if (!disk) return arena.code;
    *disk = (PdDisk){.arena = arena, .slab_bytes = choose_slab_bytes(a, available)};
    PdWindowRules *rules = &disk->rules;
    a->window_rules = rules;
    a->kept = pd_allocate(&disk->arena, a->local, sizeof(PdMatrix *));
    pardal_code code = pd_choose_kernels(a->m, &rules->kernels);
    if (rows) rules->fills_gaps = true, rules->rows = *rows;
    if (rows && a->kind->codes)
        rules->masks = pd_take_tally_rows(&disk->arena, rules->kernels, a, rows->weights);
    return code ? code : disk->arena.code;
}

static double kept_bytes(const PdMatrix *a, int64_t local) {
    return pd_stored_bytes(a, local) + HEAD_BYTES + PD_ARRAY_OVERHEAD;
}

static void leave_queue(PdDisk *disk, const Kept *kept) {
    *(kept->older ? &kept->older->newer : &disk->oldest) = kept->newer;
    *(kept->newer ? &kept->newer->older : &disk->newest) = kept->older;
}

static void join_queue(PdDisk *disk, Kept *kept) {
    kept->older = disk->newest, kept->newer = NULL;
    *(disk->newest ? &disk->newest->newer : &disk->oldest) = kept;
    disk->newest = kept;
}

/* Drops columns that nobody holds, until so many more bytes fit or none is left. */
static void make_room(const PdMatrix *a, double bytes) {
    PdDisk *disk = a->disk;
    while (disk->oldest && disk->used + bytes > disk->room) {
        Kept *kept = disk->oldest;
        leave_queue(disk, kept);
        a->kept[kept->local] = NULL;
        disk->used -= kept_bytes(a, kept->local);
        PdArena arena = kept->arena;
        pd_arena_free(&arena);
    }
}

void pd_disk_forget(const PdMatrix *a) {
    if (a->disk) make_room(a, INFINITY);
}

void pd_disk_close(PdMatrix *a) {
    if (!a->disk) return;
    pd_disk_forget(a);
    pd_window_free(&a->disk->slab);
    PdArena arena = a->disk->arena;
    pd_arena_free(&arena);
    a->disk = NULL, a->window_rules = NULL, a->kept = NULL;
}

double pd_reading_bytes(const PdMatrix *a, double threads) {
    return a->disk->slab_bytes * (1 + threads * a->supplier->is_direct) + a->supplier->buffer_bytes;
}

double pd_disk_bytes(PdFormat format, double columns) {
    /* Its place among those that are kept, its digest, and its length. */
    size_t each = sizeof(Kept *) + sizeof(uint32_t) + format.sparse * sizeof(int64_t);
    return 2 * direct_slab_bytes + columns * (double)each;
}

pardal_code pd_disk_check(const PdMatrix *a, bool all_is_read) {
    return a->supplier && a->supplier->check ? a->supplier->check(a->supplier, all_is_read)
                                             : PARDAL_OK;
}

pardal_code pd_disk_judge(const PdMatrix *a) {
    return a->supplier && a->supplier->judge ? a->supplier->judge(a->supplier) : PARDAL_OK;
}

/* Copies column j of the slab. It is then in the queue. */
static pardal_code keep(const PdMatrix *a, int64_t j) {
    PdDisk *disk = a->disk;
    const PdMatrix *shown = &disk->slab.a;
    int64_t local = disk->slab.locals[j];
    PdColumn column = pd_given_column(shown, j);
    size_t values = pd_value_bytes(&column), rows = pd_row_bytes(&column);
    size_t rows_at = (values + sizeof(int64_t) - 1) / sizeof(int64_t) * sizeof(int64_t);
    make_room(a, kept_bytes(a, local));
    PdArena arena = {0};
    Kept *kept = pd_allocate(&arena, 1, HEAD_BYTES + rows_at + rows);
    if (!kept) return arena.code;
    *kept = (Kept){.arena = arena, .a = *shown, .starts = {0, column.stored.count}, .local = local};
    kept->a.local = 1, kept->a.first = pd_global_index(shown, j), kept->a.ids = NULL;
    char *entries = (char *)kept + HEAD_BYTES;
    kept->a.arrays.values = memcpy(entries, column.stored.values, values);
    if (column.stored.rows) {
        kept->a.arrays.rows = memcpy(entries + rows_at, column.stored.rows, rows);
        kept->a.arrays.starts = kept->starts;
    }
    if (shown->variants) {
        kept->variant = shown->variants->at[j];
        kept->variants = (PdVariants){&kept->variant, shown->variants->zeros};
        kept->a.variants = &kept->variants;
    }
    a->kept[local] = &kept->a;
    disk->used += kept_bytes(a, local);
    join_queue(disk, kept);
    return PARDAL_OK;
}

pardal_code pd_keep_slab(const PdMatrix *a) {
    const PdDisk *disk = a->disk;
    pardal_code code = PARDAL_OK;
    for (int64_t j = 0; j < disk->slab.a.local && !code; j++) {
        int64_t local = disk->slab.locals[j];
        if (!a->kept[local] && disk->held + kept_bytes(a, local) <= disk->room) code = keep(a, j);
    }
    return code;
}

double pd_bytes_to_hold(const PdMatrix *a, int64_t local) {
    const Kept *kept = kept_at(a, local);
    return kept && kept->holders > 0 ? 0 : kept_bytes(a, local);
}

static void pin(PdHold *hold, int64_t local) {
    PdDisk *disk = hold->a->disk;
    disk->held += pd_bytes_to_hold(hold->a, local);
    Kept *kept = kept_at(hold->a, local);
    if (kept->holders++ == 0) leave_queue(disk, kept);
    hold->locals[hold->count++] = local;
}

static pardal_code fetch(PdHold *hold, const int64_t *locals, int64_t count) {
    const PdMatrix *a = hold->a;
    PdDisk *disk = a->disk;
    pardal_code code = PARDAL_OK;
    for (int64_t first = 0, expected = 0; first < count && !code;) {
        PdRun run = {locals, first, count - first};
        int64_t ahead = first + pd_columns_that_fit(a, run, expected_bytes);
        pd_expect_columns(a, (PdRun){locals, expected, ahead - expected});
        expected = ahead;
        run.count = pd_columns_that_fit(a, run, disk->slab_bytes);
        code = pd_window_read(&disk->slab, a, run);
        for (int64_t j = 0; j < run.count && !code; j++) {
            code = keep(a, j);
            if (!code) pin(hold, locals[first + j]);
        }
        first += run.count;
    }
    return code;
}

pardal_code pd_hold(PdHold *hold, const PdMatrix *a, const int64_t *locals, int64_t count) {
    *hold = (PdHold){.a = a};
    if (!a->disk) return PARDAL_OK;
    hold->locals = pd_allocate_integers(&hold->arena, count);
    int64_t *lacking = pd_allocate_integers(&hold->arena, count), lacking_count = 0;
    if (!lacking) return hold->arena.code;
    for (int64_t k = 0; k < count; k++)
        if (a->kept[locals[k]])
            pin(hold, locals[k]);
        else
            lacking[lacking_count++] = locals[k];
    pardal_code code = fetch(hold, lacking, pd_sort_distinct(lacking, lacking_count));
    pd_free(&hold->arena, lacking);
    return code;
}

void pd_hold_reserve(PdHold *hold, double bytes) {
    PdDisk *disk = hold->a->disk;
    if (!disk) return;
    make_room(hold->a, bytes);
    hold->reserved += bytes, disk->used += bytes, disk->held += bytes;
}

void pd_let_go(PdHold *hold) {
    PdDisk *disk = hold->a ? hold->a->disk : NULL;
    for (int64_t k = 0; disk && k < hold->count; k++) {
        Kept *kept = kept_at(hold->a, hold->locals[k]);
        if (--kept->holders > 0) continue;
        disk->held -= kept_bytes(hold->a, kept->local);
        join_queue(disk, kept);
    }
    if (disk) disk->used -= hold->reserved, disk->held -= hold->reserved;
    pd_arena_free(&hold->arena);
    *hold = (PdHold){0};
}
