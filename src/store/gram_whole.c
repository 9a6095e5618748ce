/* The whole Gram matrix of a few long columns. Sending each column to every rank would cost more
 * than the products, so the ranks take turns at slabs of rows, and add up their matrices. */
#include "base/lapack.h"
#include "store/gram_block.h"
#include "store/kinds/cross.h"
#include "store/kinds/kind.h"
#include "store/kinds/slab.h"
#include "store/lending.h"

/* A slab stays near the second-level cache, and is a whole number of panels high. */
enum { SLAB_ENTRIES = 3 << 16, LOWEST_SLAB = PD_PANEL_BYTES / sizeof(double) };
/* One more line between its columns keeps them out of each other's cache sets. */
enum { PADDING = PD_LINE_BYTES / sizeof(double) };
enum { CACHED_COLUMNS = PD_CACHED_BYTES / PD_PANEL_BYTES / PD_PANEL_COLUMNS * PD_PANEL_COLUMNS };
/* Every rank holds a whole matrix, which must be small beside its share of the columns. */
enum { ROWS_PER_COLUMN = 8 };

typedef struct {
    PdArena arena;
    int height, pitch;
    PdRowRange next; /* the rows of all ranks' next slabs */
    PdRoutes routes;
    int64_t *column; /* at each place of a slab, where the ranks' columns stand in turn */
    PdColumns own;
    double *sent, *slab, *gram;
} Slabs;

static pardal_code lay_out(Slabs *self, const PdGramRequest *request) {
    PdComm *comm = request->comm;
    int64_t count = request->end, ranks = comm->size;
    self->height = (int)pd_max(LOWEST_SLAB, SLAB_ENTRIES / count / LOWEST_SLAB * LOWEST_SLAB);
    self->pitch = self->height + PADDING;
    self->own = pd_columns_take(&self->arena, request->columns->engine, count);
    for (int p = 0; p < count && self->own.at; p++)
        if (request->own[p] >= 0)
            pd_columns_append(&self->own, request->columns->at[request->own[p]]);
    int *lists = pd_take(&self->arena, 4 * (ranks + 1), sizeof(int)), owned = (int)self->own.count;
    self->column = pd_take_integers(&self->arena, count);
    self->slab = pd_take_reals(&self->arena, count * self->pitch);
    self->sent = ranks > 1 ? pd_take_reals(&self->arena, ranks * owned * self->pitch) : self->slab;
    self->gram = pd_take_reals(&self->arena, count * count);
    pardal_code code = pd_agree(comm, self->arena.code);
    if (code) return code;
    PdRoutes *routes = &self->routes;
    *routes =
        (PdRoutes){lists, lists + ranks + 1, lists + 2 * (ranks + 1), lists + 3 * (ranks + 1)};
    pd_allgather(comm, owned, routes->received);
    pd_comm_count(comm, (size_t)ranks * sizeof owned);
    for (int r = 0; r < ranks; r++) {
        routes->sent[r] = owned;
        routes->sent_before[r + 1] = (r + 1) * owned;
        routes->received_before[r + 1] = routes->received_before[r] + routes->received[r];
    }
    for (int p = 0, place = routes->received_before[comm->rank]; p < count; p++)
        if (request->own[p] >= 0) self->column[place++] = p;
    pd_sum_integers(comm, self->column, (int)count);
    return PARDAL_OK;
}

/* Rows past the last are 0. */
static void decode_slabs(Slabs *self, const PdGramRequest *request, int64_t first) {
    const PdEngine *engine = self->own.engine;
    int64_t m = engine->m, height = self->height, ranks = request->comm->size;
#pragma omp parallel for schedule(static)                                                          \
    num_threads(pd_threads_for(engine, (double)(self->own.count * height)))
    for (int64_t j = 0; j < self->own.count; j++)
        for (int64_t r = 0; r < ranks; r++) {
            const PdColumn *column = self->own.at + j;
            PdRowRange rows = {pd_min(m, first + r * height), pd_min(m, first + (r + 1) * height),
                               m};
            double *to = self->sent + (r * self->own.count + j) * self->pitch;
            if (rows.end > rows.first)
                column->stored.kind->columns->decode(engine->kernels, rows, column,
                                                     request->row_scale, to);
            pd_zero(height - (rows.end - rows.first), to + (rows.end - rows.first));
        }
}

/* A panel of the columns from `left`, against those from `right` to `end` that are not before it.
 */
static void add_panel(const Slabs *self, int64_t count, int64_t row, int64_t left, int64_t right,
                      int64_t end) {
    PdPanel panel;
    panel.type = PARDAL_FLOAT64, panel.bytes = PD_PANEL_BYTES;
    panel.count = (int)pd_min(PD_PANEL_COLUMNS, count - left);
    for (int j = 0; j < PD_PANEL_COLUMNS; j++)
        memcpy(panel.entries[j], self->slab + pd_min(left + j, count - 1) * self->pitch + row,
               PD_PANEL_BYTES);
    int64_t ahead = row == 0 && end == count ? self->own.count - left : 0;
    pd_aim_panel(&panel, self->own.at + (ahead > 0 ? left : 0), ahead, self->next.first,
                 self->next.end - self->next.first);
    right = pd_max(left, right);
    self->own.engine->kernels->panel_dots(&panel,
                                          (const char *)(self->slab + right * self->pitch + row),
                                          self->pitch * (int64_t)sizeof(double), (int)(end - right),
                                          self->gram + right * count + left, count);
}

/* As dsyrk. A thread has the same panels throughout, so no two write one entry. */
static void add_by_panels(const Slabs *self, int64_t count) {
    double cost = pd_panel_product_cost * (double)(count * count * self->height) / 2;
    int64_t threads = pd_threads_for(self->own.engine, cost), step = threads * PD_PANEL_COLUMNS;
#pragma omp parallel for schedule(static) num_threads(threads)
    for (int64_t first = 0; first < step; first += PD_PANEL_COLUMNS) {
        for (int64_t row = 0; row < self->height; row += LOWEST_SLAB)
            for (int64_t right = 0; right < count; right += CACHED_COLUMNS) {
                int64_t end = pd_min(count, right + CACHED_COLUMNS);
                for (int64_t left = first; left < end; left += step)
                    add_panel(self, count, row, left, right, end);
            }
    }
}

static void add_up_slabs(Slabs *self, const PdGramRequest *request) {
    PdComm *comm = request->comm;
    PdEngine *engine = self->own.engine;
    int64_t count = request->end;
    int64_t m = engine->m, step = (int64_t)comm->size * self->height;
    for (int64_t first = 0; first < m; first += step) {
        self->next = (PdRowRange){pd_min(m, first + step), pd_min(m, first + 2 * step), m};
        if (request->stop && pd_must_stop(request->stop)) return;
        decode_slabs(self, request, first);
        if (comm->size > 1)
            pd_send_along(comm, &self->routes, self->sent, (size_t)self->pitch * sizeof(double),
                          self->slab);
        if (engine->kernels->rivals_blas)
            add_by_panels(self, count);
        else
            pd_syrk("T", (int)count, self->height, 1, self->slab, self->pitch, self->gram,
                    (int)count);
        engine->flops += (double)(count * count) * self->height;
    }
    pd_sum(comm, self->gram, count * count);
    for (int64_t p = 0; p < count; p++) {
        double *row = request->rows[self->column[p]];
        for (int64_t q = 0; q < count && row; q++)
            row[self->column[q]] = self->gram[pd_max(p, q) * count + pd_min(p, q)];
    }
}

pardal_code pd_gram_whole(PdGramBlock *block, const PdGramRequest *request) {
    const PdEngine *engine = request->columns->engine;
    if (engine->kind->gram ||
        engine->m < (int64_t)request->comm->size *
                        pd_max(LOWEST_SLAB, (int64_t)ROWS_PER_COLUMN * request->end)) {
        pd_gram_block_compute(block, request);
        return PARDAL_OK;
    }
    Slabs slabs = {0};
    pardal_code code = lay_out(&slabs, request);
    if (!code) add_up_slabs(&slabs, request);
    pd_arena_free(&slabs.arena);
    return code;
}
