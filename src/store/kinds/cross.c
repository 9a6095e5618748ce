#include "store/kinds/cross.h"

#include <math.h>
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

void pd_cross_allocate(PdCross *cross, PdArena *arena, PdEngine *engine, int64_t capacity) {
    *cross = (PdCross){.engine = engine, .capacity = capacity, .products = cross->products};
    int64_t others = engine->threads - 1;
    cross->left = pd_columns_allocate(arena, engine, capacity);
    cross->right = pd_columns_allocate(arena, engine, PD_MOST_RIGHT);
    cross->weight = pd_allocate_reals(arena, engine->m);
    cross->products =
        pd_grow(arena, cross->products, (PD_MOST_RIGHT + 1) * odd_lines(capacity), sizeof(double));
    cross->slabs = pd_allocate(arena, engine->threads, SLAB_BYTES);
    cross->partial_sums = pd_allocate_reals(
        arena, (PD_MOST_RIGHT + 1) * pd_min(others * odd_lines(capacity),
                                            (int64_t)engine->threads * LEFT_PER_THREAD));
    if (!engine->kind->gram) return;
    if (engine->kind->columns->skips_zeros) cross->vector = pd_allocate_reals(arena, engine->m);
    cross->unsuited = pd_columns_allocate(arena, engine, pd_max(capacity, PD_MOST_RIGHT));
    cross->unsuited_products = pd_allocate_reals(arena, PD_MOST_RIGHT * odd_lines(capacity));
    engine->kind->gram->allocate(cross, arena);
}

static void weigh_bytes(const PdKernels *kernels, PdRowRange rows, const PdColumn *column,
                        const uint8_t *restrict counts, uint8_t *restrict out) {
    pd_copy_as_bytes(kernels, rows, column, (char *)out);
    const uint8_t shift = (uint8_t)(int)column->shift;
    for (int64_t i = 0; i < rows.end - rows.first; i++)
        out[i] = (uint8_t)((out[i] - shift) * counts[rows.first + i]);
}

/* One thread's share: these rows of every `parts`-th panel of left columns, from number `part`. */
static void multiply_share(const PdCross *cross, PdVectorSlab slab, const uint8_t *counts, int part,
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
                weigh_bytes(slab.kernels, slab.rows, cross->right.at + v, counts,
                            (uint8_t *)vector);
            else
                pd_decode_as(slab.kernels, slab.type, slab.rows, cross->right.at + v, cross->weight,
                             vector);
        }
        for (int64_t k = (int64_t)part * PD_PANEL_COLUMNS; k < left; k += step) {
            int64_t skipped = k >= cross->first_skewed ? k + cross->skew : 0;
            PdVectorSlab needed = slab;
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
        PdRowRange rows = {pd_part_start(m, group, groups) / PD_LINE_BYTES * PD_LINE_BYTES,
                           group + 1 < groups
                               ? pd_part_start(m, group + 1, groups) / PD_LINE_BYTES * PD_LINE_BYTES
                               : m,
                           m};
        PdVectorSlab slab = {engine->kernels, type, rows, .count = (int)cross->right.count,
                             .largest = largest};
        multiply_share(cross, slab, counts, share / groups, threads / groups,
                       group ? cross->partial_sums + (group - 1) * size : cross->products);
    }
    for (int group = 1; group < groups; group++)
        pd_axpy(size, 1, cross->partial_sums + (group - 1) * size, cross->products);
}

static void multiply_one(const PdCross *cross, const PdColumn *column, const PdColumns *others,
                         double *out) {
    PdRowRange all = {0, cross->engine->m, cross->engine->m};
    pd_decode_as(cross->engine->kernels, PARDAL_FLOAT64, all, column, cross->weight,
                 (char *)cross->vector);
    pd_columns_dots(others, cross->vector, out);
}

static bool suits(const PdColumns *columns, int64_t k) {
    return columns->engine->kind->gram->suits(columns->engine, columns->at + k);
}

static PdColumns list_unsuited(const PdCross *cross, const PdColumns *columns) {
    PdColumns unsuited = cross->unsuited;
    for (int64_t k = 0; k < columns->count; k++)
        if (!suits(columns, k)) pd_columns_append(&unsuited, columns->at[k]);
    return unsuited;
}

/* Columns that do not suit the kind's way, such as the intercept's and the covariates, meet sparse
 * ones one at a time, and others together, in float64 panels. */
static double cost_of_unsuited(const PdCross *cross) {
    const PdColumns *left = &cross->left, *right = &cross->right;
    double on_left = (double)list_unsuited(cross, left).count,
           on_right = (double)list_unsuited(cross, right).count;
    if (cross->vector)
        return on_left * (pd_columns_cost(right) + cross->engine->m) +
               on_right * (pd_columns_cost(left) + cross->engine->m);
    return pd_panel_product_cost * cross->engine->m *
           (on_left * (double)right->count + on_right * (double)left->count);
}

static void redo_unsuited_right(const PdCross *cross) {
    PdCross part = *cross;
    part.right = list_unsuited(cross, &cross->right);
    part.first_skewed = part.left.count, part.products = cross->unsuited_products;
    if (part.right.count == 0) return;
    if (!cross->vector) pd_cross_by_panels(&part, PARDAL_FLOAT64, NULL, 0);
    for (int64_t v = 0, next = 0; v < cross->right.count; v++) {
        if (suits(&cross->right, v)) continue;
        double *products = cross->products + v * cross->stride;
        if (cross->vector)
            multiply_one(cross, cross->right.at + v, &cross->left, products);
        else
            pd_copy(cross->left.count, part.products + next++ * part.stride, products);
    }
}

static void redo_unsuited_left(const PdCross *cross) {
    PdCross part = *cross;
    part.left = list_unsuited(cross, &cross->left);
    part.first_skewed = part.left.count, part.products = cross->unsuited_products;
    part.stride = cross->vector ? 1 : odd_lines(part.left.count);
    if (part.left.count == 0) return;
    if (!cross->vector) pd_cross_by_panels(&part, PARDAL_FLOAT64, NULL, 0);
    for (int64_t k = 0, next = 0; k < cross->left.count; k++) {
        if (suits(&cross->left, k)) continue;
        if (cross->vector) multiply_one(cross, cross->left.at + k, &cross->right, part.products);
        for (int64_t v = 0; v < cross->right.count; v++)
            cross->products[v * cross->stride + k] = part.products[v * part.stride + next];
        next += !cross->vector;
    }
}

static bool multiply_by_kind(PdCross *cross) {
    double by_panels = pd_panel_product_cost * cross->engine->m * (double)cross->left.count *
                       ((double)cross->right.count + pd_decoding_products);
    if (cost_of_unsuited(cross) > by_panels / 2 || !cross->engine->kind->gram->multiply(cross))
        return false;
    redo_unsuited_right(cross);
    redo_unsuited_left(cross);
    return true;
}

double pd_cross_weigh(PdCross *cross, const double *row_scale) {
    int m = cross->engine->m;
    double largest = 0;
    for (int i = 0; i < m; i++) largest = pd_fmax(largest, fabs(row_scale[i]));
    for (int i = 0; i < m; i++) {
        double share = largest > 0 ? row_scale[i] / largest : 0;
        cross->weight[i] = share * share;
    }
    return largest * largest;
}

void pd_cross_multiply(PdCross *cross) {
    const PdMatrixKind *kind = cross->engine->kind;
    cross->stride = odd_lines(cross->left.count);
    if (cross->left.count == 0) return;
    if (kind->gram && cross->engine->m > 0 && multiply_by_kind(cross)) return;
    pd_cross_by_panels(cross, PARDAL_FLOAT64, NULL, 0);
}
