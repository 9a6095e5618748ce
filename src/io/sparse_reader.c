/* Expands compressed rows or columns into dense columns. Repeated entries add up, as in SciPy. */
#include "base/vector.h"
#include "io/reader.h"

enum { PIECE = 1 << 16 };

typedef struct {
    const PdReader *reader;
    PdArray pointers, indices, values;
    int64_t stored;  /* entries */
    bool by_feature; /* each compressed line is a column of A */
    int64_t *pointer, *index;
    double *value;
} Sparse;

static void refuse_corrupt(const Sparse *sparse, const char *path, const char *fault,
                           int64_t figure) {
    pd_refuse(sparse->reader->h, "the sparse matrix is corrupt: %s %s %lld; save it again", path,
              fault, (long long)figure);
}

static int64_t length_of(const PdArray *array) {
    return array->shape[0] * array->shape[1];
}

static void add_entry(const Sparse *sparse, int64_t line, int64_t index, double value) {
    const PdReader *reader = sparse->reader;
    if (index < 0 || index >= reader->item->shape[1 - reader->item->compressed_axis]) {
        refuse_corrupt(sparse, sparse->indices.path, "holds an index out of range,", index);
        return;
    }
    int64_t local = pd_local_index(&reader->a, sparse->by_feature ? line : index),
            row = sparse->by_feature ? index : line;
    if (local < 0) return;
    if (reader->a.type == PARDAL_FLOAT32)
        ((float *)pd_column(&reader->a, local))[row] += (float)value;
    else
        ((double *)pd_column(&reader->a, local))[row] += value;
}

/* Reads at most PIECE lines, and returns whether to go on. */
static bool read_lines(const Sparse *sparse, int64_t first, int64_t count) {
    const PdReader *reader = sparse->reader;
    PdHdf *h = reader->h;
    const int64_t *pointer = sparse->pointer;
    pd_array_read_integers(h, &sparse->pointers,
                           pd_vector_slab(&sparse->pointers, first, count + 1), sparse->pointer);
    for (int64_t k = 0; k <= count; k++)
        if (pointer[k] < (k ? pointer[k - 1] : 0) || pointer[k] > sparse->stored ||
            (first + k == 0 && pointer[k] != 0))
            refuse_corrupt(sparse, sparse->pointers.path,
                           "is out of order or out of range at entry", first + k);
    if (first + count + 1 == length_of(&sparse->pointers) && pointer[count] != sparse->stored &&
        reader->item->mark == PD_SAMPLES_BY_FEATURES)
        refuse_corrupt(sparse, sparse->pointers.path,
                       "does not end at the number of stored values,", sparse->stored);
    double work = (double)count * (sparse->by_feature ? reader->a.m : (double)reader->a.local);
    for (int64_t start = pointer[0], line = 0; start < pointer[count] && !pd_hdf_code(h);
         start += PIECE) {
        int64_t entries = pd_min(PIECE, pointer[count] - start);
        pd_array_read_integers(h, &sparse->indices,
                               pd_vector_slab(&sparse->indices, start, entries), sparse->index);
        pd_array_read(h, &sparse->values, pd_vector_slab(&sparse->values, start, entries),
                      PARDAL_FLOAT64, sparse->value);
        for (int64_t k = 0; k < entries && !pd_hdf_code(h); k++) {
            while (start + k >= pointer[line + 1]) line++;
            add_entry(sparse, first + line, sparse->index[k], sparse->value[k]);
        }
        if (!pd_reader_advance(reader,
                               work * (double)entries / (double)(pointer[count] - pointer[0])))
            return false;
    }
    return !pd_hdf_code(h);
}

void pd_read_sparse(const PdReader *reader) {
    PdHdf *h = reader->h;
    const PdItem *item = reader->item;
    const PdMatrix *a = &reader->a;
    Sparse sparse = {reader, pd_array_open(h, item->file, item->pointers),
                     .by_feature = item->compressed_axis == reader->feature_axis};
    if (item->values) {
        sparse.indices = pd_array_open(h, item->file, item->indices);
        sparse.values = pd_array_open(h, item->file, item->values);
        sparse.stored = length_of(&sparse.values);
    }
    if (length_of(&sparse.indices) != sparse.stored)
        refuse_corrupt(&sparse, item->indices, "should have as many entries as there are values,",
                       sparse.stored);
    if (length_of(&sparse.pointers) != item->shape[item->compressed_axis] + 1)
        refuse_corrupt(&sparse, item->pointers,
                       "should have this many entries:", item->shape[item->compressed_axis] + 1);
    sparse.pointer = pd_take_integers(&h->arena, PIECE + 1);
    sparse.index = pd_take_integers(&h->arena, PIECE);
    sparse.value = pd_take_reals(&h->arena, PIECE);
    int64_t lines = sparse.by_feature ? a->local : a->local ? a->m : 0;
    for (int64_t k = 0, count = 0; k < lines && !pd_hdf_code(h); k += count) {
        int64_t first = sparse.by_feature ? pd_global_index(a, k) : k;
        count = 1;
        while (count < PIECE && k + count < lines &&
               (!sparse.by_feature || pd_global_index(a, k + count) == first + count))
            count++;
        if (!read_lines(&sparse, first, count)) break;
    }
    pd_give_back(&h->arena, sparse.value);
    pd_give_back(&h->arena, sparse.index);
    pd_give_back(&h->arena, sparse.pointer);
}
