#include "store/packed_copy.h"

#include <omp.h>

#include "store/kinds/kind.h"

/* A longer column is read as quickly where it lies. */
enum { LONGEST_PACKED = 64 };
/* Threads take runs of this many columns in turn, and so get all lengths. */
enum { RUN = 128 };
/* In dense entries. */
static const double entry_cost = 4;

typedef struct PdPackedColumn {
    int64_t start; /* the next one's is its end */
    double weight, shift;
} Packed;

static bool is_packed(const PdEngine *engine, const PdColumn *column) {
    return column->stored.rows && column->stored.count <= LONGEST_PACKED &&
           !pd_is_filled(engine, column);
}

static bool reserve(PdPackedCopy *copy, const PdNormalMatrix *matrix, int64_t entries) {
    PdEngine *engine = matrix->columns->engine;
    int64_t count = matrix->columns->count;
    if (copy->vector && count <= copy->column_room && entries <= copy->entry_room) return true;
    PdArena *arena = &copy->arena;
    pd_arena_free(arena);
    *copy = (PdPackedCopy){.column_room = 2 * count, .entry_room = 2 * entries};
    if ((double)copy->entry_room * (sizeof(double) + sizeof(int)) > matrix->spare_bytes)
        return false;
    copy->columns = pd_allocate(arena, copy->column_room + 1, sizeof(Packed));
    copy->values = pd_allocate_reals(arena, copy->entry_room);
    copy->rows = pd_allocate(arena, copy->entry_room, sizeof(int));
    copy->others = pd_columns_allocate(arena, engine, copy->column_room);
    copy->other_weight = pd_allocate_reals(arena, copy->column_room);
    copy->vector = pd_allocate_reals(arena, engine->m);
    return copy->vector != NULL;
}

bool pd_packed_copy_update(PdPackedCopy *copy, const PdNormalMatrix *matrix) {
    enum { AHEAD = 8 };
    const PdColumns *columns = matrix->columns;
    if (!columns->engine->kind->columns->skips_zeros) return false;
    int64_t next_column[LONGEST_PACKED + 2] = {0}, next_entry[LONGEST_PACKED + 2] = {0};
    for (int64_t j = 0; j < columns->count; j++)
        if (is_packed(columns->engine, columns->at + j))
            next_column[columns->at[j].stored.count + 1]++;
    for (int length = 0; length <= LONGEST_PACKED; length++) {
        next_entry[length + 1] = next_entry[length] + length * next_column[length + 1];
        next_column[length + 1] += next_column[length];
    }
    if (!reserve(copy, matrix, next_entry[LONGEST_PACKED + 1])) return false;
    copy->count = next_column[LONGEST_PACKED + 1];
    copy->columns[copy->count].start = next_entry[LONGEST_PACKED + 1];
    copy->row_scale = matrix->row_scale;
    copy->others.engine = columns->engine;
    copy->others.count = 0;
    for (int64_t j = 0; j < columns->count; j++) {
        const PdColumn *column = columns->at + j;
        pd_fetch_sparse(columns->at + pd_min(j + AHEAD, columns->count - 1));
        if (!is_packed(columns->engine, column)) {
            copy->other_weight[copy->others.count] = matrix->weight[j];
            pd_columns_append(&copy->others, *column);
            continue;
        }
        int length = column->stored.count;
        int64_t start = next_entry[length];
        next_entry[length] += length;
        copy->columns[next_column[length]++] =
            (Packed){start, matrix->weight[j], column->shift * column->scale};
        for (int k = 0; k < length; k++) {
            copy->values[start + k] = pd_stored_value(column, k) * column->scale;
            copy->rows[start + k] = pd_stored_row(column, k);
        }
    }
    return true;
}

/* Returns what is still to be added to every row. */
static double add_run(const PdPackedCopy *copy, int64_t first, double p_sum, double *restrict y) {
    const double *values = copy->values, *p = copy->vector;
    const int *rows = copy->rows;
    const Packed *columns = copy->columns + first;
    int64_t count = pd_min(RUN, copy->count - first);
    double factor[RUN], constant = 0;
    for (int64_t j = 0; j < count; j++) {
        double dot = -columns[j].shift * p_sum;
        for (int64_t k = columns[j].start; k < columns[j + 1].start; k++)
            dot += values[k] * p[rows[k]];
        factor[j] = dot * columns[j].weight;
    }
    for (int64_t j = 0; j < count; j++) {
        constant -= factor[j] * columns[j].shift;
        for (int64_t k = columns[j].start; k < columns[j + 1].start; k++)
            y[rows[k]] += factor[j] * values[k];
    }
    return constant;
}

void pd_packed_copy_normal(const PdPackedCopy *copy, const double *p, double *y) {
    PdEngine *engine = copy->others.engine;
    int64_t m = engine->m, entries = copy->columns[copy->count].start;
    for (int i = 0; i < m; i++) copy->vector[i] = copy->row_scale[i] * p[i];
    if (copy->others.count > 0)
        pd_columns_normal(&copy->others, copy->other_weight, copy->vector, y);
    else
        pd_zero(m, y);
    double p_sum = pd_sum_of(m, copy->vector);
    int threads = pd_threads_for(engine, entry_cost * (double)entries - 2.0 * (double)m);
#pragma omp parallel for schedule(static) num_threads(threads)
    for (int thread = 0; thread < threads; thread++) {
        double *sums = thread ? engine->thread_sums + thread * m : y, constant = 0;
        if (thread) pd_zero(m, sums);
        for (int64_t first = (int64_t)thread * RUN; first < copy->count;
             first += (int64_t)threads * RUN)
            constant += add_run(copy, first, p_sum, sums);
        for (int i = 0; i < m; i++) sums[i] += constant;
    }
    for (int thread = 1; thread < threads; thread++)
        pd_axpy(m, 1, engine->thread_sums + thread * m, y);
    for (int i = 0; i < m; i++) y[i] *= copy->row_scale[i];
    engine->flops += 4.0 * (double)entries;
}
