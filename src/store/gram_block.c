#include "store/gram_block.h"

#include "base/vector.h"

/* A panel of about this many entries, times the kernels' three vectors, stays in the second-level
 * cache. */
enum { PANEL_ENTRIES = 11000, FEWEST_TILES = 4, MOST_TILES = 32 };

pardal_code pd_gram_block_reserve(PdGramBlock *block, PdEngine *engine, int64_t rows) {
    PdArena *arena = &block->arena;
    pd_arena_free(arena);
    block->width = 3 * (int)pd_max(FEWEST_TILES, pd_min(MOST_TILES, PANEL_ENTRIES / engine->m));
    block->panel = pd_vectors_take(arena, engine, block->width);
    block->own = pd_columns_take(arena, engine, rows);
    block->products = pd_take_reals(arena, block->width * rows);
    block->entries = pd_take_reals(arena, block->width * rows);
    return arena->code;
}

/* Gives every rank the block's columns, with the row scale applied twice. */
static void spread_panel(PdGramBlock *block, PdComm *comm, const PdColumns *columns,
                         const int64_t *own, const double *row_scale, int width) {
    int m = columns->engine->m;
    for (int64_t v = 0; v < width; v++) {
        double *vector = block->panel.values + v * m;
        if (own[v] < 0) {
            pd_zero(m, vector);
            continue;
        }
        PdColumns column = pd_columns_slice(columns, own[v], 1);
        pd_columns_decode(&column, m, row_scale, NULL, vector);
        for (int i = 0; i < m; i++) vector[i] *= row_scale[i];
    }
    pd_sum(comm, block->panel.values, (int64_t)width * m);
    pd_vectors_prepare(&block->panel, columns->engine, width);
}

void pd_gram_block_compute(PdGramBlock *block, PdComm *comm, const PdColumns *columns,
                           const int64_t *own, const double *row_scale, int first, int end) {
    int64_t width = end - first;
    spread_panel(block, comm, columns, own + first, row_scale, end - first);
    block->own.count = 0;
    for (int p = 0; p < end; p++)
        if (own[p] >= 0) pd_columns_append(&block->own, columns->at[own[p]]);
    pd_columns_many_dots(&block->own, &block->panel, block->products, block->own.count);
    for (int64_t p = 0, k = 0; p < end; k += own[p++] >= 0)
        for (int64_t v = 0; v < width; v++)
            block->entries[p * width + v] =
                own[p] >= 0 ? block->products[v * block->own.count + k] : 0;
    pd_sum(comm, block->entries, end * width);
}

pardal_code pd_gram_whole(PdGramBlock *block, PdComm *comm, const PdColumns *columns,
                          const int64_t *own, const double *row_scale, int count, bool rough,
                          double *out, int64_t stride) {
    (void)rough;
    for (int first = 0; first < count; first += block->width) {
        int64_t end = pd_min(count, first + block->width), width = end - first;
        pd_gram_block_compute(block, comm, columns, own, row_scale, first, (int)end);
        for (int64_t v = 0; v < width && comm->rank == 0; v++)
            for (int64_t p = 0; p < end; p++)
                out[(first + v) * stride + p] = block->entries[p * width + v];
    }
    return PARDAL_OK;
}
