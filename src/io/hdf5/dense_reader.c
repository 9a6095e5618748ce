/* Reads a dense dataset in slabs that follow its chunks, so each chunk is decoded once. */
#include "base/vector.h"
#include "io/hdf5/reader.h"
#include "store/transpose.h"

typedef struct {
    int64_t columns, rows; /* of a slab, in A's terms */
    int64_t longest_skip;  /* reading across a wider gap between wanted columns is a waste */
} Tiling;

static Tiling choose_tiling(const PdReader *reader, const PdArray *array) {
    enum { DIRECT_ENTRIES = 1 << 22, BUFFERED_ENTRIES = 1 << 18, MOST_CHUNKS = 256 };
    int axis = reader->feature_axis;
    int64_t samples = array->shape[1 - axis], line = 64 / (int64_t)pd_type_size(reader->type);
    /* Each read of a virtual dataset opens sources, whose chunks may not line up with it. */
    int64_t buffered = array->is_virtual ? DIRECT_ENTRIES / 2 : BUFFERED_ENTRIES;
    if (array->chunk[0]) {
        Tiling tiling = {array->chunk[axis], array->chunk[1 - axis], array->chunk[axis]};
        int64_t chunks = pd_max(1, pd_min(MOST_CHUNKS, buffered / (tiling.columns * tiling.rows)));
        int64_t down = pd_min(chunks, (samples + tiling.rows - 1) / tiling.rows);
        return (Tiling){tiling.columns * (chunks / down), tiling.rows * down, tiling.longest_skip};
    }
    if (axis == 0)
        return (Tiling){pd_max(1, DIRECT_ENTRIES / samples), pd_min(samples, DIRECT_ENTRIES),
                        1 + 1024 / samples};
    if (array->has_narrow_sources)
        return (Tiling){pd_max(1024, buffered / samples), buffered / 1024, 1024};
    /* Bytes need more columns for a long run. For the cache, its length is no power of two. */
    int64_t entries = line == 64 ? INT64_C(15) * BUFFERED_ENTRIES : buffered;
    /* Long runs of a few rows: the file is read quickly, and each column gets whole cache lines. */
    int64_t columns = pd_min(array->shape[1], entries / (4 * line) - (line == 64 ? line : 0));
    return (Tiling){columns, pd_max(4 * line, entries / columns) * (reader->collective ? 16 : 1),
                    1024};
}

static char *column_at(const PdReader *reader, int64_t place) {
    return reader->values + (size_t)(place * reader->m) * pd_type_size(reader->type);
}

static inline void copy_entries(size_t size, const char *from, int64_t step, int64_t rows,
                                const int64_t *row, char *to) {
    for (int64_t i = 0; i < rows; i++)
        memcpy(to + (size_t)(row ? row[i] : i) * size, from + (size_t)(i * step) * size, size);
}

/* Moves wanted columns [first, end) from the buffer to A. */
static void place(const PdReader *reader, const PdBlockRead *block, PdSlab slab, const char *buffer,
                  int64_t first, int64_t end) {
    int axis = reader->feature_axis;
    size_t size = pd_type_size(reader->type);
    int64_t rows = slab.count[1 - axis], first_row = slab.start[1 - axis],
            step = axis ? slab.count[1] : 1;
    const int64_t *row = block->row ? block->row + first_row : NULL;
    if (size == 1 && axis == 1 && !row && !block->column && slab.count[1] == end - first) {
        pd_transpose((PdRowMajor){buffer, size, rows, step, step},
                     column_at(reader, first) + first_row, reader->m);
        return;
    }
#pragma omp parallel for schedule(static) if ((end - first) * rows > 65536)
    for (int64_t k = first; k < end; k++) {
        const char *from =
            buffer +
            (size_t)((pd_selected(block->stored, k) - slab.start[axis]) * (axis ? 1 : rows)) * size;
        char *to = column_at(reader, block->column ? block->column[k] : k) +
                   (row ? 0 : (size_t)first_row * size);
        /* Constant arguments, so that each case compiles to a plain loop. */
        if (row)
            copy_entries(size, from, step, rows, row, to);
        else if (step == 1)
            memcpy(to, from, (size_t)rows * size);
        else if (size == 1)
            copy_entries(1, from, step, rows, NULL, to);
        else if (size == 2 * sizeof(double))
            copy_entries(2 * sizeof(double), from, step, rows, NULL, to);
        else if (size == sizeof(double))
            copy_entries(sizeof(double), from, step, rows, NULL, to);
        else
            copy_entries(sizeof(float), from, step, rows, NULL, to);
    }
}

/* Collective reads need the same number of calls on all ranks. Returns whether one more is due. */
static bool another_read(const PdReader *reader, bool has_work) {
    bool failed = pd_hdf_code(reader->h) || (reader->watch && reader->watch->code);
    if (!reader->collective)
        return has_work && !failed && !(reader->watch && reader->watch->other_failed);
    double votes[] = {has_work, failed};
    pd_max_over_ranks(reader->collective, votes, 2);
    return votes[0] > 0 && votes[1] == 0;
}

static int64_t end_of_slab(const PdBlockRead *block, Tiling tiling, int64_t first) {
    int64_t start = pd_selected(block->stored, first),
            limit = (start / tiling.columns + 1) * tiling.columns, end = first + 1;
    if (!block->stored.ids) return pd_min(block->stored.count, first + limit - start);
    while (end < block->stored.count && block->stored.ids[end] < limit &&
           block->stored.ids[end] - block->stored.ids[end - 1] <= tiling.longest_skip)
        end++;
    return end;
}

void pd_read_block(const PdReader *reader, PdBlockRead block) {
    PdHdf *h = reader->h;
    int axis = reader->feature_axis;
    int64_t samples = block.array->shape[1 - axis], first = 0, first_row = 0;
    Tiling tiling = pd_hdf_code(h) ? (Tiling){1, 1, 1} : choose_tiling(reader, block.array);
    tiling.rows = pd_min(tiling.rows, samples);
    bool direct =
        axis == 0 && tiling.rows == samples && !block.stored.ids && !block.row && !block.column;
    char *buffer = pd_allocate(
        pd_scratch(h), direct ? 0 : pd_min(tiling.columns, block.array->shape[axis]) * tiling.rows,
        pd_type_size(reader->type));
    while (another_read(reader, first < block.stored.count)) {
        PdSlab slab = {{0, 0}, {0, 0}};
        if (first == block.stored.count) {
            pd_array_read(h, block.array, slab, reader->type, buffer);
            continue;
        }
        int64_t end = end_of_slab(&block, tiling, first);
        slab.start[axis] = pd_selected(block.stored, first);
        slab.count[axis] = pd_selected(block.stored, end - 1) + 1 - slab.start[axis];
        slab.start[1 - axis] = first_row;
        slab.count[1 - axis] = pd_min(tiling.rows, samples - first_row);
        pd_array_read(h, block.array, slab, reader->type,
                      direct ? column_at(reader, first) : buffer);
        if (!direct && !pd_hdf_code(h)) place(reader, &block, slab, buffer, first, end);
        pd_reader_advance(reader, (double)(end - first) * (double)slab.count[1 - axis]);
        first_row += slab.count[1 - axis];
        if (first_row == samples) first = end, first_row = 0;
    }
    pd_free(pd_scratch(h), buffer);
}
