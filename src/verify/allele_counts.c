#include "verify/allele_counts.h"

#include <omp.h>
#include <string.h>

#include "base/crowding.h"
#include "base/vector.h"
#include "verify/count_loops.h"

enum { TILE = PD_COUNT_TILE, ROWS = PD_COUNT_ROWS, BLOCK = PD_COUNT_BLOCK };
/* So many columns share each piece of the vectors while that is in the cache. */
enum { MOST_IN_TASK = 32 };
/* Fewer products than these are not worth a second thread. */
static const double threaded_products = 4e6;

bool pd_may_count_alleles(const PdMatrix *a) {
    PdFormat format = a->arrays.format;
    return !format.sparse && (format.type == PARDAL_GENOTYPES || format.type == PARDAL_INT8 ||
                              format.type == PARDAL_UINT8);
}

static int64_t rounded_up(int64_t count, int64_t step) {
    return (count + step - 1) / step * step;
}

/* Calls are unpacked a block at a time: first the first call of each byte, and so on. */
static int64_t place_of_call(int64_t row) {
    int64_t within = row % BLOCK;
    return row - within + within % PD_CALLS_PER_BYTE * (BLOCK / PD_CALLS_PER_BYTE) +
           within / PD_CALLS_PER_BYTE;
}

PdByteVectors pd_byte_vectors(PdArena *arena, const PdMatrix *a, const float *vectors, int count) {
    /* The pitch is no power of two, for the cache's sake. */
    PdByteVectors out = {.loops = pd_count_loops(),
                         .m = a->m,
                         .count = count,
                         .is_packed = a->arrays.format.type == PARDAL_GENOTYPES,
                         .pitch = rounded_up(a->m, BLOCK) + BLOCK / 4};
    out.bytes = pd_allocate(arena, rounded_up(count, TILE), (size_t)out.pitch);
    for (int64_t v = 0; v < count && out.bytes; v++)
        for (int64_t i = 0; i < a->m; i++)
            out.bytes[v * out.pitch + (out.is_packed ? place_of_call(i) : i)] =
                (int8_t)vectors[v * a->m + i];
    for (int64_t i = 0; i < a->m; i++) out.rows_in_use += vectors[(int64_t)PD_IN_USE * a->m + i];
    return out;
}

/* A column's sums under each of the weights. */
typedef struct {
    double counts[PD_WEIGHTINGS], twos[PD_WEIGHTINGS], gaps[PD_WEIGHTINGS];
} Sums;

typedef struct {
    const PdByteVectors *vectors;
    int count;
    PdStoredEntries columns[MOST_IN_TASK];
    Sums sums[MOST_IN_TASK];
    double *products;
} Task;

static PdUnpacked unpack(const PdByteVectors *vectors, const uint8_t *column, int64_t first,
                         int rows, PdCountTile *tile, int place) {
    int per_byte = vectors->is_packed ? PD_CALLS_PER_BYTE : 1,
        blocks = (int)rounded_up(rows, BLOCK) / BLOCK;
    const uint8_t *from = column + first / per_byte;
    uint8_t padded[ROWS];
    if (rows % BLOCK != 0) {
        size_t bytes = (size_t)(rounded_up(rows, per_byte) / per_byte);
        memset(padded + bytes, 0, (size_t)(blocks * BLOCK / per_byte) - bytes);
        from = memcpy(padded, from, bytes);
    }
    return (vectors->is_packed ? vectors->loops->unpack_calls
                               : vectors->loops->unpack_bytes)(from, blocks, tile, place);
}

/* Some rows of the task's columns from `start`, as many as a tile holds. */
static bool multiply_tile(Task *task, int start, int64_t first, int rows, PdCountTile *tile) {
    const PdByteVectors *vectors = task->vectors;
    int width = (int)pd_min(TILE, task->count - start), padded = (int)rounded_up(rows, BLOCK);
    bool has_gaps = false;
    for (int j = 0; j < TILE; j++) {
        PdUnpacked found = unpack(vectors, task->columns[start + pd_min(j, width - 1)].values,
                                  first, rows, tile, j);
        if (found == PD_NOT_COUNTS) return false;
        has_gaps |= found == PD_WITH_GAPS;
    }
    for (int v = 0; v < vectors->count; v += TILE) {
        const int8_t *bytes = vectors->bytes + v * vectors->pitch + first;
        int32_t counts[TILE][TILE], twos[TILE][TILE], gaps[TILE][TILE] = {0};
        vectors->loops->multiply(tile->counts, bytes, vectors->pitch, padded, counts);
        if (has_gaps) vectors->loops->multiply(tile->gaps, bytes, vectors->pitch, padded, gaps);
        for (int j = 0; j < width; j++) {
            double *products = task->products + (int64_t)(start + j) * vectors->count + v;
            for (int k = 0; k < pd_min(TILE, vectors->count - v); k++)
                products[k] += counts[j][k] + task->columns[start + j].fill * gaps[j][k];
        }
        if (v > 0) continue;
        vectors->loops->multiply(tile->twos, bytes, vectors->pitch, padded, twos);
        for (int j = 0; j < width; j++)
            for (int k = 0; k < PD_WEIGHTINGS; k++) {
                Sums *sums = &task->sums[start + j];
                sums->counts[k] += counts[j][k], sums->twos[k] += twos[j][k];
                sums->gaps[k] += gaps[j][k];
            }
    }
    return true;
}

static PdColumnSquares squares_of(const Sums *sums, double fill, double rows_in_use) {
    PdColumnSquares found = {0};
    for (int k = 0; k < PD_WEIGHTINGS; k++)
        found.squares[k] = sums->counts[k] + 2 * sums->twos[k] + fill * fill * sums->gaps[k];
    double gaps = sums->gaps[PD_IN_USE], twos = sums->twos[PD_IN_USE],
           ones = sums->counts[PD_IN_USE] - 2 * twos,
           with_count[] = {rows_in_use - gaps - ones - twos, ones, twos};
    for (int count = 0; count <= 2; count++)
        found.is_constant |= with_count[count] + (fill == count ? gaps : 0) == rows_in_use;
    return found;
}

static bool run_task(const PdByteVectors *vectors, const PdResident *columns, int count,
                     double *products, PdColumnSquares *squares) {
    Task task = {vectors, count, .products = products};
    PdCountTile tile;
    for (int j = 0; j < count; j++)
        task.columns[j] = pd_matrix_stored_entries(columns[j].a, columns[j].local);
    pd_zero((int64_t)count * vectors->count, products);
    for (int64_t first = 0; first < vectors->m; first += ROWS)
        for (int start = 0; start < count; start += TILE)
            if (!multiply_tile(&task, start, first, (int)pd_min(ROWS, vectors->m - first), &tile))
                return false;
    for (int j = 0; j < count; j++)
        squares[j] = squares_of(&task.sums[j], task.columns[j].fill, vectors->rows_in_use);
    return true;
}

bool pd_multiply_counts(const PdByteVectors *vectors, const PdResident *columns, int64_t count,
                        double *products, PdColumnSquares *squares) {
    int threads = pd_team_size(omp_get_max_threads());
    int64_t step = pd_min(MOST_IN_TASK, rounded_up(1 + (count - 1) / threads, TILE));
    bool are_counts = true,
         is_large = (double)count * vectors->m * vectors->count > threaded_products;
#pragma omp parallel for schedule(dynamic) reduction(&& : are_counts) if (is_large)
    for (int64_t j = 0; j < count; j += step)
        are_counts = are_counts && run_task(vectors, columns + j, (int)pd_min(step, count - j),
                                            products + j * vectors->count, squares + j);
    return are_counts;
}
