#include "store/kinds/cross.h"

#include <omp.h>

#include "store/kinds/slab.h"

/* Each thread decodes the right columns for itself. With fewer left ones than this for each thread,
 * that would show, so the threads split the rows instead. */
enum { LEFT_PER_THREAD = 512, LEAST_PANELS_DOWN = 2 };
/* An odd number of lines between vectors keeps them out of each other's cache sets. */
enum { SLAB_BYTES = PD_CACHED_BYTES + (PD_MOST_RIGHT + 1) * PD_LINE_BYTES };
enum { LINE_REALS = PD_LINE_BYTES / sizeof(double) };

static int64_t odd_lines(int64_t reals) {
    return ((reals + LINE_REALS - 1) / LINE_REALS | 1) * LINE_REALS;
}

void pd_cross_take(PdCross *cross, PdArena *arena, PdEngine *engine, int64_t capacity) {
    *cross = (PdCross){.engine = engine, .capacity = capacity};
    int64_t others = engine->threads - 1;
    cross->left = pd_columns_take(arena, engine, capacity);
    cross->right = pd_columns_take(arena, engine, PD_MOST_RIGHT);
    cross->weight = pd_take_reals(arena, engine->m);
    cross->products = pd_take_reals(arena, (PD_MOST_RIGHT + 1) * odd_lines(capacity));
    cross->slabs = pd_take(arena, engine->threads, SLAB_BYTES);
    cross->partial_sums = pd_take_reals(
        arena, (PD_MOST_RIGHT + 1) * pd_min(others * odd_lines(capacity),
                                            (int64_t)engine->threads * LEFT_PER_THREAD));
    if (!engine->kind->gram) return;
    cross->vector = pd_take_reals(arena, engine->m);
    cross->dots = pd_take_reals(arena, PD_MOST_RIGHT);
    engine->kind->gram->take(cross, arena);
}

static void weigh_bytes(PdRows rows, const PdColumn *column, const uint8_t *restrict counts,
                        uint8_t *restrict out) {
    const uint8_t *values = column->stored.values, shift = (uint8_t)(int)column->shift;
    for (int64_t i = rows.first; i < rows.end; i++)
        out[i - rows.first] = (uint8_t)((values[i] - shift) * counts[i]);
}

/* One thread's share: these rows of every `parts`-th panel of left columns, from number `part`. */
static void multiply_share(const PdCross *cross, PdSlab slab, const uint8_t *counts, int part,
                           int parts, double *products) {
    char *vectors = cross->slabs + (int64_t)omp_get_thread_num() * SLAB_BYTES;
    int64_t end = slab.rows.end, most = pd_slab_rows(slab.type, slab.count),
            size = (int64_t)pd_type_size(slab.type), step = (int64_t)parts * PD_PANEL_COLUMNS,
            left = cross->left.count;
    for (; slab.rows.first < end; slab.rows.first = slab.rows.end) {
        slab.rows.end = pd_block_end(slab.rows.first, end, most);
        int64_t bytes = (slab.rows.end - slab.rows.first) * size;
        slab.vector_bytes = ((bytes + PD_LINE_BYTES - 1) / PD_LINE_BYTES | 1) * PD_LINE_BYTES;
        for (int v = 0; v < slab.count; v++) {
            char *vector = memset(vectors + v * slab.vector_bytes, 0, PD_LINE_BYTES);
            if (counts)
                weigh_bytes(slab.rows, cross->right.at + v, counts, (uint8_t *)vector);
            else
                pd_decode_as(slab.kernels, slab.type, slab.rows, cross->right.at + v, cross->weight,
                             vector);
        }
        for (int64_t k = (int64_t)part * PD_PANEL_COLUMNS; k < left; k += step) {
            int64_t skipped = k >= cross->first_skewed ? k + cross->skew : 0;
            PdSlab needed = slab;
            needed.vectors = vectors + skipped * slab.vector_bytes;
            needed.count -= (int)skipped;
            pd_add_slab_dots(&needed, cross->left.at + k, left - k, step,
                             products + skipped * cross->stride + k, cross->stride);
        }
    }
}

static int row_groups(const PdCross *cross, pardal_type type, int threads) {
    int64_t panels_down = cross->engine->m * (int64_t)pd_type_size(type) / PD_PANEL_BYTES;
    int groups = (int)pd_max(1, pd_min(pd_min(threads, panels_down / LEAST_PANELS_DOWN),
                                       1 + (int64_t)threads * LEFT_PER_THREAD / cross->stride));
    while (groups > 1 && threads % groups) groups--;
    return groups;
}

void pd_cross_by_panels(const PdCross *cross, pardal_type type, const uint8_t *counts,
                        int largest) {
    PdEngine *engine = cross->engine;
    int64_t m = engine->m, size = cross->right.count * cross->stride;
    double entries = (double)m * (double)cross->left.count * (double)cross->right.count;
    int threads = pd_threads_for(engine, entries * pd_panel_product_cost),
        groups = row_groups(cross, type, threads);
    engine->flops += 2 * entries;
    pd_zero(size, cross->products);
    pd_zero((groups - 1) * size, cross->partial_sums);
#pragma omp parallel for schedule(static) num_threads(threads)
    for (int share = 0; share < threads; share++) {
        int group = share % groups;
        PdRows rows = {pd_part_start(m, group, groups) / PD_LINE_BYTES * PD_LINE_BYTES,
                       group + 1 < groups
                           ? pd_part_start(m, group + 1, groups) / PD_LINE_BYTES * PD_LINE_BYTES
                           : m,
                       m};
        PdSlab slab = {engine->kernels, type, rows, .count = (int)cross->right.count,
                       .largest = largest};
        multiply_share(cross, slab, counts, share / groups, threads / groups,
                       group ? cross->partial_sums + (group - 1) * size : cross->products);
    }
    for (int group = 1; group < groups; group++)
        pd_axpy(size, 1, cross->partial_sums + (group - 1) * size, cross->products);
}

static void multiply_one(const PdCross *cross, const PdColumn *column, const PdColumns *others,
                         double *out) {
    PdRows all = {0, cross->engine->m, cross->engine->m};
    pd_decode_as(cross->engine->kernels, PARDAL_FLOAT64, all, column, cross->weight,
                 (char *)cross->vector);
    pd_columns_dots(others, cross->vector, out);
}

static double unsuited(const PdColumns *columns) {
    int64_t count = 0;
    for (int64_t k = 0; k < columns->count; k++)
        count += !columns->engine->kind->gram->suits(columns->engine, columns->at + k);
    return (double)count;
}

/* Columns that do not suit the kind's way, such as the intercept's, are taken one at a time. */
static bool multiply_by_kind(PdCross *cross) {
    const PdEngine *engine = cross->engine;
    const PdGramMethods *gram = engine->kind->gram;
    const PdColumns *left = &cross->left, *right = &cross->right;
    double singly = unsuited(left) * (pd_columns_cost(right) + engine->m) +
                    unsuited(right) * (pd_columns_cost(left) + engine->m),
           by_panels = pd_panel_product_cost * engine->m * (double)left->count *
                       ((double)right->count + pd_decoding_products);
    if (singly > by_panels / 2 || !gram->multiply(cross)) return false;
    for (int64_t v = 0; v < right->count; v++)
        if (!gram->suits(engine, right->at + v))
            multiply_one(cross, right->at + v, left, cross->products + v * cross->stride);
    for (int64_t k = 0; k < left->count; k++) {
        if (gram->suits(engine, left->at + k)) continue;
        multiply_one(cross, left->at + k, right, cross->dots);
        for (int64_t v = 0; v < right->count; v++)
            cross->products[v * cross->stride + k] = cross->dots[v];
    }
    return true;
}

void pd_cross_multiply(PdCross *cross) {
    const PdMatrixKind *kind = cross->engine->kind;
    cross->stride = odd_lines(cross->left.count);
    if (cross->left.count == 0 || (kind->gram && multiply_by_kind(cross))) return;
    pd_cross_by_panels(cross, PARDAL_FLOAT64, NULL, 0);
}
