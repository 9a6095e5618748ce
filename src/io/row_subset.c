#include "io/row_subset.h"

#include "base/vector.h"

/* So much of the whole columns is held at a time, unless reading fewer would cost as much. */
static const double slab_bytes = 16e6;

typedef struct {
    PdSource source;
    PdSourceKind kind;
    const PdSource *whole;
    int64_t slab;  /* columns */
    int *place;    /* of each of the file's rows; -1 for one that is left out */
    uint8_t *kept; /* for each byte of calls, a bit for each that is kept */
    uint8_t packed[1 << PD_CALLS_PER_BYTE][UINT8_MAX + 1]; /* those calls of a byte, side by side */
} Subset;

static const PdSource *whole_of(const PdSource *source) {
    return ((const Subset *)source)->whole;
}

static pardal_code check(const PdSource *source, const PdOptions *options, PdComm *comm) {
    return whole_of(source)->kind->check(whole_of(source), options, comm);
}

/* For a sparse A, this and the next give upper bounds. */
static pardal_code count_entries(const PdSource *source, PdSelection columns, int parts,
                                 double *most) {
    pardal_code code =
        whole_of(source)->kind->count_entries(whole_of(source), columns, parts, most);
    if (!source->format.sparse) *most *= (double)source->m / (double)source->file_m;
    return code;
}

static pardal_code count_by_column(const PdSource *source, PdSelection columns, int64_t *counts) {
    return whole_of(source)->kind->count_by_column(whole_of(source), columns, counts);
}

static pardal_code locate(const PdSource *source, PdArena *arena, PdPlacement *placement) {
    pardal_code code = whole_of(source)->kind->locate(whole_of(source), arena, placement);
    placement->is_direct = false;
    return code;
}

static bool can_read_together(const PdSource *source) {
    (void)source;
    return false;
}

static void pick_calls(const Subset *self, const uint8_t *restrict from, uint8_t *restrict to) {
    static const uint8_t bits_of[] = {0, 2, 2, 4, 2, 4, 4, 6, 2, 4, 4, 6, 4, 6, 6, 8};
    const uint8_t *end = to + pd_call_bytes(self->source.m);
    unsigned held = 0, bits = 0;
    for (int64_t k = 0, bytes = pd_call_bytes(self->source.file_m); k < bytes && to < end; k++) {
        held |= (unsigned)self->packed[self->kept[k]][from[k]] << bits;
        bits += bits_of[self->kept[k]];
        *to = (uint8_t)held;
        to += bits / CHAR_BIT, held >>= bits & CHAR_BIT, bits %= CHAR_BIT;
    }
    if (to < end) *to = (uint8_t)held;
}

static inline void pick_entries(size_t size, const PdSource *source, const char *restrict from,
                                char *restrict to) {
    const int64_t *rows = source->rows;
    for (int64_t i = 0, m = source->m; i < m; i++)
        memcpy(to + (size_t)i * size, from + (size_t)rows[i] * size, size);
}

/* Each size gets a loop of its own. */
static void pick(const Subset *self, pardal_type type, const void *from, void *to) {
    switch (pd_traits(type)->entry_bits) {
    case 2: pick_calls(self, from, to); break;
    case 8: pick_entries(1, &self->source, from, to); break;
    case 16: pick_entries(2, &self->source, from, to); break;
    case 32: pick_entries(4, &self->source, from, to); break;
    default: pick_entries(pd_type_size(type), &self->source, from, to);
    }
}

static void pick_stored(const Subset *self, PdArrays arrays, int64_t count) {
    size_t size = pd_type_size(arrays.format.type);
    char *values = (char *)arrays.values;
    int32_t *rows = (int32_t *)arrays.rows;
    int64_t *starts = (int64_t *)arrays.starts;
    for (int64_t j = 0, k = 0, kept = 0; j < count; starts[++j] = kept)
        for (; k < starts[j + 1]; k++) {
            /* A row that is out of range stays so, for the store to refuse. */
            bool is_known = rows[k] >= 0 && rows[k] < self->source.file_m;
            if (is_known && self->place[rows[k]] < 0) continue;
            memmove(values + (size_t)kept * size, values + (size_t)k * size, size);
            rows[kept++] = is_known ? self->place[rows[k]] : rows[k];
        }
}

static pardal_code read_sparse(const Subset *self, PdArena *arena, PdColumnRequest request,
                               PdArrays *arrays) {
    PdWatch *watch = request.watch;
    double share = (double)self->source.m / (double)self->source.file_m;
    if (watch) watch->total /= share; /* the whole source counts its own rows */
    pardal_code code = self->whole->kind->read_columns(self->whole, arena, request, arrays);
    if (!code && !(watch && (watch->code || watch->other_failed)))
        pick_stored(self, *arrays, request.columns.count);
    return code;
}

static pardal_code read_columns(const PdSource *source, PdArena *arena, PdColumnRequest request,
                                PdArrays *arrays) {
    const Subset *self = (const Subset *)source;
    if (source->format.sparse) return read_sparse(self, arena, request, arrays);
    PdSelection columns = request.columns;
    pardal_type type = request.wants_hard_calls ? PARDAL_GENOTYPES : source->format.type;
    size_t each = pd_column_bytes(type, source->m),
           whole_each = pd_column_bytes(type, source->file_m);
    char *values = pd_allocate(arena, columns.count, each);
    *arrays = pd_dense_arrays(type, values, source->m);
    pardal_code code = arena->code;
    for (int64_t first = 0; first < columns.count && !code; first += self->slab) {
        PdArena scratch = {0};
        PdArrays slab = {0};
        PdColumnRequest part = {
            pd_part_of(columns, first, pd_min(self->slab, columns.count - first)),
            .wants_hard_calls = request.wants_hard_calls};
        code = self->whole->kind->read_columns(self->whole, &scratch, part, &slab);
        int64_t count = code ? 0 : part.columns.count;
#pragma omp parallel for schedule(static) if (count > 1)
        for (int64_t j = 0; j < count; j++)
            pick(self, type, (const char *)slab.values + (size_t)j * whole_each,
                 values + (size_t)(first + j) * each);
        pd_arena_free(&scratch);
        if (!code && request.watch &&
            !pd_watch_advance(request.watch, (double)count * (double)source->m))
            break;
    }
    return code;
}

static pardal_code read_names(const PdSource *source, PdArena *arena, PdSelection columns,
                              const char ***names) {
    return whole_of(source)->kind->read_names(whole_of(source), arena, columns, names);
}

static pardal_code visit_variants(const PdSource *source, PdSelection columns,
                                  PdVariantVisitor visitor) {
    return whole_of(source)->kind->visit_variants(whole_of(source), columns, visitor);
}

static pardal_code read_ids(const PdSource *source, PdArena *arena, PdIds *ids) {
    pardal_code code = whole_of(source)->kind->read_ids(whole_of(source), arena, ids);
    if (code || !ids->count) return code;
    for (int64_t i = 0; i < source->m; i++) {
        ids->iid[i] = ids->iid[source->rows[i]];
        if (ids->fid) ids->fid[i] = ids->fid[source->rows[i]];
    }
    ids->count = source->m;
    return PARDAL_OK;
}

static pardal_code read_males(const PdSource *source, double *males) {
    PdArena arena = {0};
    double *all = pd_allocate_reals(&arena, source->file_m);
    pardal_code code =
        all ? whole_of(source)->kind->read_males(whole_of(source), all) : PARDAL_ERROR_MEMORY;
    for (int64_t i = 0; i < source->m && !code; i++) males[i] = all[source->rows[i]];
    pd_arena_free(&arena);
    return code;
}

static pardal_code read_vector(const PdSource *source, PdArena *arena, const char *data,
                               const char *option, PdSelection entries, PdVector *vector) {
    return whole_of(source)->kind->read_vector(whole_of(source), arena, data, option, entries,
                                               vector);
}

static void make_tables(Subset *self) {
    const PdSource *source = &self->source;
    for (int64_t i = 0; i < source->file_m; i++) self->place[i] = -1;
    for (int64_t i = 0; i < source->m; i++) {
        int64_t row = source->rows[i];
        self->place[row] = (int)i;
        self->kept[row / PD_CALLS_PER_BYTE] |= (uint8_t)(1U << row % PD_CALLS_PER_BYTE);
    }
    for (int kept = 0; kept < 1 << PD_CALLS_PER_BYTE; kept++)
        for (int byte = 0; byte <= UINT8_MAX; byte++)
            for (int k = 0, next = 0; k < PD_CALLS_PER_BYTE; k++)
                if (kept >> k & 1)
                    pd_set_code(&self->packed[kept][byte], next++, byte >> 2 * k & 3);
}

/* Where any reading costs a pass over the file, the slabs are few. */
static pardal_code choose_slab(Subset *self) {
    enum { MOST_PASSES = 16 };
    const PdSource *whole = self->whole;
    PdArena arena = {0};
    PdPlacement placement = {0};
    pardal_code code = whole->kind->locate(whole, &arena, &placement);
    pd_arena_free(&arena);
    double each = (double)pd_column_bytes(whole->format.type, whole->m);
    self->slab = pd_min(whole->n, pd_max(1 + (int64_t)(slab_bytes / each),
                                         pd_min(placement.grain, whole->n / MOST_PASSES)));
    if (!whole->format.sparse) self->source.buffer_bytes += (double)self->slab * each;
    return code;
}

pardal_code pd_subset_of_rows(PdArena *arena, const PdSource *whole, const int64_t *rows,
                              int64_t count, const PdSource **subset) {
    Subset *self = pd_allocate(arena, 1, sizeof *self);
    if (!self) return PARDAL_ERROR_MEMORY;
    self->whole = whole, self->source = *whole;
    self->source.kind = &self->kind, self->source.m = count, self->source.rows = rows,
    self->source.file_m = whole->m;
    self->kind = (PdSourceKind){.check = check,
                                .count_entries = count_entries,
                                .count_by_column = count_by_column,
                                .locate = locate,
                                .can_read_together = can_read_together,
                                .read_columns = read_columns,
                                .read_names = read_names,
                                .visit_variants = pd_holds_variants(whole) ? visit_variants : NULL,
                                .read_ids = read_ids,
                                .read_males = pd_holds_variants(whole) ? read_males : NULL,
                                .read_vector = read_vector};
    self->place = pd_allocate(arena, whole->m, sizeof *self->place);
    self->kept = pd_allocate(arena, pd_call_bytes(whole->m), 1);
    if (arena->code) return arena->code;
    make_tables(self);
    *subset = &self->source;
    return choose_slab(self);
}
