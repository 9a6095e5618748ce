/* Turns compressed rows or columns into this rank's compressed columns. One walk counts each
 * column's entries and a second files them, so nothing is held that belongs to another rank. */
#include "base/vector.h"
#include "io/hdf5/reader.h"
#include "store/matrix.h"

enum { PIECE = 1 << 16, LONGEST_SKIP = 64 };

typedef struct {
    const PdReader *reader;
    PdArray pointers, indices, values;
    int64_t stored;  /* entries */
    bool by_feature; /* each compressed line is a column of A */

    /* A piece of each dataset. */
    int64_t *pointer, *index;
    char *value;

    /* The first walk adds to the count of a column's part. */
    int64_t *counts, parts;
    /* The second moves each column's `next` place up to the start of the following column. */
    const int64_t *starts;
    int64_t *next;
    int32_t *rows;
    char *entries;
} Sparse;

static void refuse_corrupt(const Sparse *sparse, const char *path, const char *fault,
                           int64_t figure) {
    pd_refuse(sparse->reader->h->scope, "the sparse matrix is corrupt: %s %s %lld; save it again",
              path, fault, (long long)figure);
}

static int64_t length_of(const PdArray *array) {
    return array->shape[0] * array->shape[1];
}

/* -1 if the column is not wanted. */
static inline int64_t place_of(PdSelection wanted, int64_t column) {
    if (!wanted.ids)
        return column >= wanted.first && column - wanted.first < wanted.count
                   ? column - wanted.first
                   : -1;
    return pd_local_index(&(PdMatrix){.local = wanted.count, .ids = wanted.ids}, column);
}

/* The inverse of pd_part_start. */
static inline int64_t part_of(int64_t place, int64_t count, int64_t parts) {
    if (parts == count) return place;
    int64_t share = count / parts, larger = count % parts;
    return place < larger * (share + 1) ? place / (share + 1) : (place - larger) / share;
}

static inline void count_entries(const Sparse *sparse, int64_t column, int64_t entries) {
    int64_t place = place_of(sparse->reader->columns, column);
    if (place >= 0)
        sparse->counts[part_of(place, sparse->reader->columns.count, sparse->parts)] += entries;
}

static inline void file_entry(const Sparse *sparse, int64_t row, int64_t column, int64_t k) {
    int64_t place = place_of(sparse->reader->columns, column);
    if (place < 0) return;
    int64_t to = sparse->next[place]++;
    if (to >= sparse->starts[place + 1]) {
        refuse_corrupt(sparse, sparse->indices.path, "changed while it was read, in column",
                       column);
        return;
    }
    sparse->rows[to] = (int32_t)row;
    if (sparse->reader->type == PARDAL_FLOAT32)
        ((float *)sparse->entries)[to] = ((const float *)sparse->value)[k];
    else if (sparse->reader->type == PARDAL_COMPLEX128)
        memcpy((double *)sparse->entries + 2 * to, (const double *)sparse->value + 2 * k,
               2 * sizeof(double));
    else
        memcpy((double *)sparse->entries + to, (const double *)sparse->value + k, sizeof(double));
}

static void read_pointers(const Sparse *sparse, int64_t first, int64_t count) {
    const int64_t *pointer = sparse->pointer;
    pd_array_read_integers(sparse->reader->h, &sparse->pointers,
                           pd_vector_slab(&sparse->pointers, first, count + 1), sparse->pointer);
    for (int64_t k = 0; k <= count; k++)
        if (pointer[k] < (k ? pointer[k - 1] : 0) || pointer[k] > sparse->stored ||
            (first + k == 0 && pointer[k] != 0))
            refuse_corrupt(sparse, sparse->pointers.path,
                           "is out of order or out of range at entry", first + k);
    if (first + count + 1 == length_of(&sparse->pointers) && pointer[count] != sparse->stored &&
        !sparse->reader->item->has_spare_room)
        refuse_corrupt(sparse, sparse->pointers.path,
                       "does not end at the number of stored values,", sparse->stored);
}

/* Takes `count` entries from `start`. Pointer k is that of line `first` + k. */
static void walk_entries(const Sparse *sparse, int64_t first, int64_t *line, int64_t start,
                         int64_t count) {
    const PdReader *reader = sparse->reader;
    PdHdf *h = reader->h;
    int64_t extent = reader->item->shape[1 - reader->item->compressed_axis];
    pd_array_read_integers(h, &sparse->indices, pd_vector_slab(&sparse->indices, start, count),
                           sparse->index);
    if (sparse->next)
        pd_array_read(h, &sparse->values, pd_vector_slab(&sparse->values, start, count),
                      reader->type, sparse->value);
    for (int64_t k = 0; k < count && !pd_hdf_code(h); k++) {
        int64_t index = sparse->index[k];
        while (start + k >= sparse->pointer[*line + 1]) ++*line;
        if (index < 0 || index >= extent)
            refuse_corrupt(sparse, sparse->indices.path, "holds an index out of range,", index);
        else if (!sparse->next)
            count_entries(sparse, index, 1);
        else if (sparse->by_feature)
            file_entry(sparse, index, first + *line, k);
        else
            file_entry(sparse, first + *line, index, k);
    }
}

/* Takes at most PIECE lines, which are worth `work` to the watch. Returns whether to go on. */
static bool walk_lines(const Sparse *sparse, int64_t first, int64_t count, double work) {
    const int64_t *pointer = sparse->pointer;
    read_pointers(sparse, first, count);
    if (pd_hdf_code(sparse->reader->h)) return false;
    if (sparse->by_feature && !sparse->next) {
        for (int64_t k = 0; k < count; k++)
            count_entries(sparse, first + k, pointer[k + 1] - pointer[k]);
        return pd_reader_advance(sparse->reader, 0);
    }
    for (int64_t start = pointer[0], line = 0; start < pointer[count]; start += PIECE) {
        int64_t entries = pd_min(PIECE, pointer[count] - start);
        walk_entries(sparse, first, &line, start, entries);
        if (!pd_reader_advance(sparse->reader,
                               work * (double)entries / (double)(pointer[count] - pointer[0])))
            return false;
    }
    return true;
}

static bool walk(const Sparse *sparse) {
    const PdReader *reader = sparse->reader;
    PdSelection lines = reader->columns;
    if (!sparse->by_feature && lines.count > 0) lines = (PdSelection){0, reader->m, NULL};
    double work = sparse->by_feature ? reader->m : (double)reader->columns.count / 2;
    bool going = !pd_hdf_code(reader->h);
    for (int64_t k = 0, end = 1; k < lines.count && going; k = end++) {
        int64_t first = pd_selected(lines, k);
        while (end < lines.count && pd_selected(lines, end) - first < PIECE &&
               pd_selected(lines, end) - pd_selected(lines, end - 1) <= LONGEST_SKIP)
            end++;
        going = walk_lines(sparse, first, pd_selected(lines, end - 1) + 1 - first,
                           work * (double)(end - k));
    }
    return going;
}

static Sparse open_sparse(const PdReader *reader) {
    PdHdf *h = reader->h;
    const PdItem *item = reader->item;
    Sparse sparse = {reader, pd_array_open(h, item->file, item->pointers, NULL),
                     .by_feature = item->compressed_axis == reader->feature_axis};
    if (item->values) {
        sparse.indices = pd_array_open(h, item->file, item->indices, NULL);
        sparse.values = pd_array_open(h, item->file, item->values, NULL);
        if (sparse.values.is_virtual) pd_array_check(h, &sparse.values, PD_MUST_BE_WHOLE);
        sparse.stored = length_of(&sparse.values);
    }
    if (length_of(&sparse.indices) != sparse.stored)
        refuse_corrupt(&sparse, item->indices, "should have as many entries as there are values,",
                       sparse.stored);
    if (length_of(&sparse.pointers) != item->shape[item->compressed_axis] + 1)
        refuse_corrupt(&sparse, item->pointers,
                       "should have this many entries:", item->shape[item->compressed_axis] + 1);
    sparse.pointer = pd_allocate_integers(pd_scratch(h), PIECE + 1);
    sparse.index = pd_allocate_integers(pd_scratch(h), PIECE);
    sparse.value = pd_allocate(pd_scratch(h), PIECE, 2 * sizeof(double));
    return sparse;
}

double pd_count_sparse(const PdReader *reader, int parts) {
    Sparse sparse = open_sparse(reader);
    if (parts == 1 && reader->columns.count == reader->item->shape[reader->feature_axis])
        return (double)sparse.stored;
    sparse.parts = pd_min(parts, reader->columns.count);
    sparse.counts = pd_allocate_integers(pd_scratch(reader->h), sparse.parts);
    int64_t most = 0;
    if (walk(&sparse))
        for (int64_t part = 0; part < sparse.parts; part++)
            most = pd_max(most, sparse.counts[part]);
    return (double)most;
}

void pd_count_sparse_columns(const PdReader *reader, int64_t *counts) {
    Sparse sparse = open_sparse(reader);
    sparse.counts = counts;
    sparse.parts = reader->columns.count;
    walk(&sparse);
}

PdArrays pd_read_sparse(const PdReader *reader, PdArena *arena) {
    PdHdf *h = reader->h;
    int64_t count = reader->columns.count, *starts = pd_allocate_integers(arena, count + 1);
    PdArrays arrays = {.format = {reader->type, true},
                       .starts = starts,
                       .row_type = PARDAL_INDEX32,
                       .start_type = PARDAL_INDEX64};
    pd_scope_fail(h->scope, arena->code);
    if (!starts) return arrays;
    Sparse sparse = open_sparse(reader);
    sparse.counts = starts + 1;
    sparse.parts = count;
    if (!walk(&sparse)) return arrays;
    for (int64_t j = 0; j < count; j++) starts[j + 1] += starts[j];
    sparse.starts = starts;
    arrays.rows = sparse.rows = pd_allocate(arena, starts[count], sizeof *sparse.rows);
    arrays.values = sparse.entries = pd_allocate(arena, starts[count], pd_type_size(reader->type));
    pd_scope_fail(h->scope, arena->code);
    if (!pd_hdf_code(h)) sparse.next = pd_duplicate(pd_scratch(h), starts, count, sizeof *starts);
    walk(&sparse);
    return arrays;
}
