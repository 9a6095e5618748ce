#include "store/columns.h"

#include <math.h>
#include <omp.h>

#include "base/comm.h"
#include "base/vector.h"

pardal_code pd_engine_init(PdEngine *engine, PdArena *arena, const PdMatrix *a, int threads) {
    *engine = (PdEngine){.type = a->type, .m = a->m, .threads = threads};
    engine->thread_sums = pd_take_reals(arena, (int64_t)threads * a->m);
    return arena->code ? arena->code : pd_choose_kernels(&engine->kernels);
}

PdColumns pd_columns_take(PdArena *arena, PdEngine *engine, int64_t capacity) {
    PdColumns columns = {.engine = engine};
    columns.data = pd_take(arena, capacity, sizeof *columns.data);
    columns.shift = pd_take_reals(arena, capacity);
    columns.scale = pd_take_reals(arena, capacity);
    return columns;
}

void pd_columns_append(PdColumns *columns, const void *data, double shift, double scale) {
    columns->data[columns->count] = data;
    columns->shift[columns->count] = shift;
    columns->scale[columns->count++] = scale;
}

PdColumns pd_columns_slice(const PdColumns *columns, int64_t first, int64_t count) {
    return (PdColumns){columns->engine, pd_min(count, columns->count - first),
                       columns->data + first, columns->shift + first, columns->scale + first};
}

/* Waking a thread costs about as much as this many entries. */
static int threads_for(const PdColumns *columns, int repeats) {
    double entries = (double)columns->count * columns->engine->m * repeats;
    return (int)fmax(1, fmin(columns->engine->threads, entries / 16384));
}

static PdColumns own_share(const PdColumns *columns, int64_t *first) {
    int thread = omp_get_thread_num(), threads = omp_get_num_threads();
    *first = pd_part_start(columns->count, thread, threads);
    return pd_columns_slice(columns, *first,
                            pd_part_start(columns->count, thread + 1, threads) - *first);
}

void pd_columns_dots(const PdColumns *columns, const double *vectors, int vector_count, double *out,
                     int64_t stride) {
    enum { CHUNK = 256 };
    PdEngine *engine = columns->engine;
    engine->flops += 2.0 * engine->m * (double)columns->count * vector_count;
#pragma omp parallel num_threads(threads_for(columns, vector_count))
    {
        int64_t first = 0;
        PdColumns share = own_share(columns, &first);
        for (int64_t j = 0; j < share.count; j += CHUNK) {
            PdColumns chunk = pd_columns_slice(&share, j, CHUNK);
            double *products = out + first + j;
            engine->kernels->dots(engine->type, engine->m, chunk.data, chunk.shift,
                                  (int)chunk.count, vectors, vector_count, products, stride);
            for (int v = 0; v < vector_count; v++)
                for (int k = 0; k < chunk.count; k++) products[v * stride + k] *= chunk.scale[k];
        }
    }
}

/* Adds one thread's columns into y; `per_column` is offset to match. */
typedef void Accumulate(const PdColumns *share, const double *per_column, const double *p,
                        double *y);

static void accumulate(const PdColumns *columns, Accumulate *add, const double *per_column,
                       const double *p, double *y) {
    int64_t m = columns->engine->m;
    double *sums = columns->engine->thread_sums;
    int team = 1;
#pragma omp parallel num_threads(threads_for(columns, 1))
    {
        int thread = omp_get_thread_num();
        int64_t first = 0;
        PdColumns share = own_share(columns, &first);
        double *own = thread ? sums + thread * m : y;
        if (thread == 0) team = omp_get_num_threads();
        pd_zero(m, own);
        add(&share, per_column + first, p, own);
    }
    for (int thread = 1; thread < team; thread++) pd_axpy(m, 1, sums + thread * m, y);
}

static void add_combination(const PdColumns *share, const double *x, const double *p, double *y) {
    (void)p;
    enum { CHUNK = 16 };
    const PdEngine *engine = share->engine;
    const void *data[CHUNK];
    double shift[CHUNK], factor[CHUNK];
    for (int64_t j = 0; j < share->count;) {
        PdColumns used = {NULL, 0, data, shift, factor};
        for (; j < share->count && used.count < CHUNK; j++)
            if (x[j] != 0)
                pd_columns_append(&used, share->data[j], share->shift[j], x[j] * share->scale[j]);
        engine->kernels->combine(engine->type, engine->m, data, shift, factor, (int)used.count, y);
    }
}

void pd_columns_combine(const PdColumns *columns, const double *x, double *y) {
    int64_t used = 0;
    for (int64_t j = 0; j < columns->count; j++) used += x[j] != 0;
    columns->engine->flops += 2.0 * columns->engine->m * (double)used;
    accumulate(columns, add_combination, x, NULL, y);
}

static void add_normal(const PdColumns *share, const double *weight, const double *p, double *y) {
    enum { CHUNK = 4 };
    const PdEngine *engine = share->engine;
    for (int64_t j = 0; j < share->count; j += CHUNK) {
        PdColumns chunk = pd_columns_slice(share, j, CHUNK);
        int count = (int)chunk.count;
        double factor[CHUNK];
        engine->kernels->dots(engine->type, engine->m, chunk.data, chunk.shift, count, p, 1, factor,
                              0);
        for (int k = 0; k < count; k++)
            factor[k] *= weight[j + k] * chunk.scale[k] * chunk.scale[k];
        engine->kernels->combine(engine->type, engine->m, chunk.data, chunk.shift, factor, count,
                                 y);
    }
}

void pd_columns_normal(const PdColumns *columns, const double *weight, const double *p, double *y) {
    columns->engine->flops += 4.0 * columns->engine->m * (double)columns->count;
    accumulate(columns, add_normal, weight, p, y);
}

static void add_squares(const PdColumns *share, const double *weight, const double *p, double *y) {
    (void)p;
    pardal_type type = share->engine->type;
    for (int64_t j = 0; j < share->count; j++) {
        const void *column = share->data[j];
        double factor = weight[j] * share->scale[j] * share->scale[j], shift = share->shift[j];
        for (int i = 0; i < share->engine->m; i++) {
            double x = pd_entry(type, column, i) - shift;
            y[i] += factor * x * x;
        }
    }
}

void pd_columns_diagonal(const PdColumns *columns, const double *weight, double *y) {
    columns->engine->flops += 3.0 * columns->engine->m * (double)columns->count;
    accumulate(columns, add_squares, weight, NULL, y);
}

void pd_columns_pack(const PdColumns *columns, int rows, const double *row_scale,
                     const double *weight, double *out) {
    pardal_type type = columns->engine->type;
#pragma omp parallel for schedule(static) num_threads(threads_for(columns, 1))
    for (int64_t j = 0; j < columns->count; j++) {
        const void *column = columns->data[j];
        double factor = columns->scale[j] * (weight ? sqrt(fabs(weight[j])) : 1);
        double shift = columns->shift[j], *packed = out + j * rows;
        for (int i = 0; i < rows; i++)
            packed[i] =
                (pd_entry(type, column, i) - shift) * factor * (row_scale ? row_scale[i] : 1);
    }
}
