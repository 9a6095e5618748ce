#include "store/columns.h"

#include <math.h>
#include <omp.h>

#include "base/comm.h"
#include "base/crowding.h"
#include "base/vector.h"
#include "store/kinds/genotypes.h"

/* Columns that go to a kind in one call. */
enum { BATCH = 64 };
/* More go where each call would fetch many long vectors anew. */
enum { LONG_BATCH = 512 };
/* This many sums stay in the second-level cache. Their rows are cut at whole cache lines. */
enum { CACHED_SUMS = 32768, ROW_MULTIPLE = 32 };
/* Fewer vectors are combined as quickly one at a time. */
enum { FEWEST_TOGETHER = 3 };
/* Waking a thread costs about as much as this many entries. */
static const double entries_per_thread = 16384;

pardal_code pd_engine_init(PdEngine *engine, PdArena *arena, const PdMatrix *a, int threads) {
    *engine = (PdEngine){.kind = a->kind, .m = a->m, .threads = threads, .rows_in_use = a->m};
    engine->thread_sums = pd_allocate_reals(arena, (int64_t)threads * a->m);
    return arena->code ? arena->code : pd_choose_kernels(a->m, &engine->kernels);
}

const char *pd_engine_kernels_name(const PdEngine *engine) {
    return engine->kernels->name;
}

PdColumns pd_columns_allocate(PdArena *arena, PdEngine *engine, int64_t capacity) {
    return (PdColumns){engine, 0, pd_allocate(arena, capacity, sizeof(PdColumn))};
}

PdColumns pd_columns_slice(const PdColumns *columns, int64_t first, int64_t count) {
    return (PdColumns){columns->engine, pd_min(count, columns->count - first), columns->at + first};
}

static double stored_entries(const PdColumns *columns) {
    if (!columns->engine->kind->columns->skips_zeros)
        return (double)columns->count * columns->engine->m;
    int64_t entries = 0;
    for (int64_t j = 0; j < columns->count; j++) entries += columns->at[j].stored.count;
    return (double)entries;
}

static double cost_of(const PdColumns *columns, double entries) {
    const PdColumnMethods *methods = columns->engine->kind->columns;
    return methods->entry_cost * entries + methods->column_cost * (double)columns->count;
}

double pd_columns_cost(const PdColumns *columns) {
    return cost_of(columns, stored_entries(columns));
}

double pd_columns_bytes(const PdColumns *columns) {
    double bytes = 0;
    for (int64_t j = 0; j < columns->count; j++)
        bytes += (double)(pd_value_bytes(&columns->at[j]) + pd_row_bytes(&columns->at[j]));
    return bytes;
}

int pd_threads_for(const PdEngine *engine, double entries) {
    int worth = (int)fmax(1, fmin(engine->threads, entries / entries_per_thread));
    return worth > 1 ? pd_team_size(worth) : 1;
}

/* Counts work of `flops` for each stored entry, and returns how many threads it is worth. */
static int begin_work(const PdColumns *columns, double flops) {
    double entries = stored_entries(columns);
    columns->engine->flops += flops * entries;
    return pd_threads_for(columns->engine, cost_of(columns, entries) * flops / 2);
}

static PdColumns part_of_thread(const PdColumns *columns, int64_t *first) {
    int thread = omp_get_thread_num(), threads = omp_get_num_threads();
    *first = pd_part_start(columns->count, thread, threads);
    return pd_columns_slice(columns, *first,
                            pd_part_start(columns->count, thread + 1, threads) - *first);
}

/* How many columns from `first`, and at most `most`, are of one kind and type. */
static int run_length(const PdColumn *first, int64_t most) {
    int count = 1;
    while (count < most && first[count].stored.kind == first->stored.kind &&
           first[count].stored.type == first->stored.type &&
           first[count].stored.row_type == first->stored.row_type)
        count++;
    return count;
}

static const PdColumnMethods *methods_of(const PdColumn *column) {
    return column->stored.kind->columns;
}

void pd_columns_serial_dots(const PdColumns *columns, const PdVectors *vectors, double *out,
                            int64_t stride) {
    int most = columns->engine->kind->columns->skips_zeros ? BATCH : LONG_BATCH;
    for (int64_t j = 0, count = 0; j < columns->count; j += count) {
        const PdColumn *run = columns->at + j;
        count = run_length(run, pd_min(most, columns->count - j));
        methods_of(run)->dots(columns->engine, run, (int)count, vectors, out + j, stride);
    }
}

void pd_columns_many_dots(const PdColumns *columns, const PdVectors *vectors, double *out,
                          int64_t stride) {
    int threads = begin_work(columns, 2.0 * vectors->count);
    /* Even a team of one costs a system call. */
    if (threads == 1) {
        pd_columns_serial_dots(columns, vectors, out, stride);
        return;
    }
#pragma omp parallel num_threads(threads)
    {
        int64_t first = 0;
        PdColumns part = part_of_thread(columns, &first);
        pd_columns_serial_dots(&part, vectors, out + first, stride);
    }
}

/* `sum` is room for the vector's sum. */
static PdVectors as_vectors(const PdEngine *engine, const double *vector, double *sum) {
    *sum = engine->kind->columns->skips_zeros ? pd_sum_of(engine->m, vector) : NAN;
    return (PdVectors){.count = 1, .values = (double *)vector, .sums = sum};
}

void pd_columns_dots(const PdColumns *columns, const double *vector, double *out) {
    PdVectors one = as_vectors(columns->engine, vector, &(double){0});
    pd_columns_many_dots(columns, &one, out, 0);
}

void pd_columns_listed_dots(const PdColumns *columns, const int64_t *listed, int64_t count,
                            const double *vector, double *out) {
    PdVectors one = as_vectors(columns->engine, vector, &(double){0});
    PdColumn batch[LONG_BATCH];
    for (int64_t first = 0; first < count; first += LONG_BATCH) {
        PdColumns some = {columns->engine, pd_min(LONG_BATCH, count - first), batch};
        for (int64_t k = 0; k < some.count; k++) batch[k] = columns->at[listed[first + k]];
        pd_columns_many_dots(&some, &one, out + first, 0);
    }
}

/* What a sum of columns is made from. */
typedef struct {
    const double *per_column;
    const PdVectors *p;
    double *products; /* with p, if they are wanted */
} Terms;

/* Adds one thread's columns into y, and returns what is still to be added to every row. */
typedef double Accumulate(const PdColumns *part, Terms terms, double *y);

static void accumulate_serially(const PdColumns *part, Accumulate *add, Terms terms, double *y) {
    pd_zero(part->engine->m, y);
    double constant = add(part, terms, y);
    for (int i = 0; i < part->engine->m && constant != 0; i++) y[i] += constant;
}

static void accumulate(const PdColumns *columns, int threads, Accumulate *add, Terms terms,
                       double *y) {
    if (threads == 1) {
        accumulate_serially(columns, add, terms, y);
        return;
    }
    int64_t m = columns->engine->m;
    double *sums = columns->engine->thread_sums;
    int team = 1;
#pragma omp parallel num_threads(threads)
    {
        int thread = omp_get_thread_num();
        int64_t first = 0;
        PdColumns part = part_of_thread(columns, &first);
        if (thread == 0) team = omp_get_num_threads();
        Terms own = {terms.per_column + first, terms.p,
                     terms.products ? terms.products + first : NULL};
        accumulate_serially(&part, add, own, thread ? sums + thread * m : y);
    }
    for (int thread = 1; thread < team; thread++) pd_axpy(m, 1, sums + thread * m, y);
}

static double add_combination(const PdColumns *part, Terms terms, double *y) {
    const double *x = terms.per_column;
    PdColumn used[BATCH];
    double factor[BATCH], constant = 0;
    for (int64_t j = 0; j < part->count;) {
        int count = 0;
        for (; j < part->count && count < BATCH; j++)
            if (x[j] != 0) used[count] = part->at[j], factor[count++] = x[j];
        for (int k = 0, length = 0; k < count; k += length) {
            length = run_length(used + k, count - k);
            constant +=
                methods_of(used + k)->combine(part->engine, used + k, factor + k, length, y);
        }
    }
    return constant;
}

static double share_in_use(const PdColumns *columns, const double *x) {
    int64_t used = 0;
    for (int64_t j = 0; j < columns->count; j++) used += x[j] != 0;
    return (double)used / (double)pd_max(1, columns->count);
}

void pd_columns_combine(const PdColumns *columns, const double *x, double *y) {
    accumulate(columns, begin_work(columns, 2 * share_in_use(columns, x)), add_combination,
               (Terms){.per_column = x}, y);
}

/* Copies one column's factors, and tells whether any is not 0. */
static bool gather_factors(const double *x, int64_t stride, int count, double *factor) {
    bool used = false;
    for (int v = 0; v < count; v++) used |= (factor[v] = x[v * stride]) != 0;
    return used;
}

static void combine_rows(const PdColumns *columns, PdRowRange rows, const double *x, int64_t stride,
                         int vector_count, double *y) {
    PdColumn used[BATCH];
    double factor[BATCH][PD_COMBINED_VECTORS] = {0};
    for (int v = 0; v < vector_count; v++)
        pd_zero(rows.end - rows.first, y + v * rows.m + rows.first);
    for (int64_t j = 0; j < columns->count;) {
        int count = 0;
        for (; j < columns->count && count < BATCH; j++)
            if (gather_factors(x + j, stride, vector_count, factor[count]))
                used[count++] = columns->at[j];
        for (int k = 0, length = 0; k < count; k += length) {
            length = run_length(used + k, count - k);
            methods_of(used + k)->many_combine(columns->engine, rows, used + k, length,
                                               (double *)(factor + k), vector_count, y);
        }
    }
}

/* Threads take blocks of rows, in which all the sums stay cached. */
static void combine_together(const PdColumns *columns, const double *x, int64_t stride, int count,
                             double *y) {
    int64_t m = columns->engine->m, used = 0;
    for (int64_t j = 0; j < columns->count; j++)
        used += gather_factors(x + j, stride, count, (double[PD_COMBINED_VECTORS]){0});
    int threads =
        begin_work(columns, 2.0 * count * (double)used / (double)pd_max(1, columns->count));
    int blocks = threads * (int)(1 + m * count / CACHED_SUMS / threads);
    int64_t height = (m / blocks / ROW_MULTIPLE + 1) * ROW_MULTIPLE;
#pragma omp parallel for schedule(static) num_threads(threads)
    for (int64_t first = 0; first < m; first += height)
        combine_rows(columns, (PdRowRange){first, pd_min(m, first + height), m}, x, stride, count,
                     y);
}

void pd_columns_many_combine(const PdColumns *columns, const double *x, int64_t stride, int count,
                             double *y) {
    bool together = count >= FEWEST_TOGETHER;
    for (int64_t j = 0; j < columns->count && together; j++)
        together &= methods_of(columns->at + j)->many_combine != NULL;
    for (int64_t v = 0, taken = 0; v < count; v += taken) {
        taken =
            together && count - v >= FEWEST_TOGETHER ? pd_min(PD_COMBINED_VECTORS, count - v) : 1;
        if (taken == 1)
            pd_columns_combine(columns, x + v * stride, y + v * columns->engine->m);
        else
            combine_together(columns, x + v * stride, stride, (int)taken,
                             y + v * columns->engine->m);
    }
}

static double add_normal(const PdColumns *part, Terms terms, double *y) {
    double factor[BATCH], constant = 0;
    for (int64_t j = 0, count = 0; j < part->count; j += count) {
        const PdColumn *run = part->at + j;
        const PdColumnMethods *methods = methods_of(run);
        count = run_length(run, pd_min(pd_min(BATCH, methods->tile), part->count - j));
        methods->dots(part->engine, run, (int)count, terms.p, factor, 0);
        for (int k = 0; k < count; k++) factor[k] *= terms.per_column[j + k];
        constant += methods->combine(part->engine, run, factor, (int)count, y);
    }
    return constant;
}

void pd_columns_normal(const PdColumns *columns, const double *weight, const double *p, double *y) {
    PdVectors one = as_vectors(columns->engine, p, &(double){0});
    accumulate(columns, begin_work(columns, 4), add_normal, (Terms){weight, &one, NULL}, y);
}

static double add_beside_dots(const PdColumns *part, Terms terms, double *y) {
    int tile = part->engine->kind->columns->tile;
    double constant = 0;
    for (int64_t j = 0; j < part->count; j += tile) {
        PdColumns some = pd_columns_slice(part, j, tile);
        pd_columns_serial_dots(&some, terms.p, terms.products + j, 0);
        constant += add_combination(&some, (Terms){.per_column = terms.per_column + j}, y);
    }
    return constant;
}

void pd_columns_dots_and_combine(const PdColumns *columns, const double *vector, double *out,
                                 const double *x, double *y) {
    PdVectors one = as_vectors(columns->engine, vector, &(double){0});
    accumulate(columns, begin_work(columns, 2 + 2 * share_in_use(columns, x)), add_beside_dots,
               (Terms){x, &one, out}, y);
}

static double add_squares(const PdColumns *part, Terms terms, double *y) {
    const double *weight = terms.per_column;
    double constant = 0;
    for (int64_t j = 0; j < part->count; j++)
        constant += methods_of(part->at + j)->add_squares(part->engine, part->at + j, weight[j], y);
    return constant;
}

void pd_columns_diagonal(const PdColumns *columns, const double *weight, double *y) {
    accumulate(columns, begin_work(columns, 3), add_squares, (Terms){.per_column = weight}, y);
}

void pd_columns_decode(const PdColumns *columns, int rows, const double *row_scale,
                       const double *weight, double *out) {
#pragma omp parallel for schedule(static)                                                          \
    num_threads(pd_threads_for(columns->engine, (double)columns->count *rows))
    for (int64_t j = 0; j < columns->count; j++) {
        PdColumn column = columns->at[j];
        if (weight) column.scale *= sqrt(fabs(weight[j]));
        methods_of(&column)->decode(columns->engine->kernels,
                                    (PdRowRange){0, rows, columns->engine->m}, &column, row_scale,
                                    out + j * rows);
    }
}

PdRowWeights pd_weigh_rows(int m, const double *s) {
    PdRowWeights weights = {.s = s};
    for (int i = 0; i < m; i++) {
        weights.total += s[i];
        if (s[i] > s[weights.heaviest]) weights.heaviest = i;
    }
    return weights;
}

void pd_mark_rows(PdRowWeights *weights, PdArena *arena, int m) {
    for (int i = 0; i < m; i++)
        if (weights->s[i] > 0 && weights->s[i] != weights->s[weights->heaviest]) return;
    PdRowMask mask = pd_mask_of_calls(arena, m, weights->s);
    weights->mask = mask.marks, weights->marked = mask.count;
}

PdMoments pd_column_moments(const PdEngine *engine, PdColumn column, const PdRowWeights *weights) {
    double sums[2], origin = methods_of(&column)->moments(engine, column, weights, sums);
    double offset = sums[0] / weights->total;
    return (PdMoments){origin + offset, pd_fmax(sums[1] / weights->total - offset * offset, 0)};
}
