/* The whole Gram matrix of a few long columns. Sending each column to every rank would cost more
 * than the products, so the ranks take turns at slabs of rows, and add up their matrices. */
#include "base/lapack.h"
#include "store/gram_block.h"
#include "store/kinds/kind.h"
#include "store/lending.h"

/* A slab stays near the second-level cache, but must be high enough for a quick dsyrk. */
enum { SLAB_ENTRIES = 3 << 16, LOWEST_SLAB = 256 };
/* Every rank holds a whole matrix, which must be small beside its share of the columns. */
enum { ROWS_PER_COLUMN = 8 };

typedef struct {
    PdArena arena;
    int height;
    PdRoutes routes;
    int64_t *column; /* at each place of a slab, where the ranks' columns stand in turn */
    PdColumns own;
    double *sent, *slab, *gram;
} Slabs;

static pardal_code lay_out(Slabs *self, const PdGramRequest *request) {
    PdComm *comm = request->comm;
    int64_t count = request->end, ranks = comm->size;
    self->height = (int)pd_max(LOWEST_SLAB, SLAB_ENTRIES / count / 64 * 64);
    self->own = pd_columns_take(&self->arena, request->columns->engine, count);
    for (int p = 0; p < count && self->own.at; p++)
        if (request->own[p] >= 0)
            pd_columns_append(&self->own, request->columns->at[request->own[p]]);
    int *lists = pd_take(&self->arena, 4 * (ranks + 1), sizeof(int)), owned = (int)self->own.count;
    self->column = pd_take_integers(&self->arena, count);
    self->slab = pd_take_reals(&self->arena, count * self->height);
    self->sent = ranks > 1 ? pd_take_reals(&self->arena, ranks * owned * self->height) : self->slab;
    self->gram = pd_take_reals(&self->arena, count * count);
    pardal_code code = pd_agree(comm, self->arena.code);
    if (code) return code;
    PdRoutes *routes = &self->routes;
    *routes =
        (PdRoutes){lists, lists + ranks + 1, lists + 2 * (ranks + 1), lists + 3 * (ranks + 1)};
    MPI_Allgather(&owned, 1, MPI_INT, routes->received, 1, MPI_INT, comm->mpi);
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
            PdRows rows = {pd_min(m, first + r * height), pd_min(m, first + (r + 1) * height), m};
            double *to = self->sent + (r * self->own.count + j) * height;
            if (rows.end > rows.first)
                column->stored.kind->columns->decode(engine->kernels, rows, column,
                                                     request->row_scale, to);
            pd_zero(height - (rows.end - rows.first), to + (rows.end - rows.first));
        }
}

static void add_up_slabs(Slabs *self, const PdGramRequest *request) {
    PdComm *comm = request->comm;
    PdEngine *engine = self->own.engine;
    int64_t count = request->end;
    for (int64_t first = 0; first < engine->m; first += (int64_t)comm->size * self->height) {
        if (request->stop && pd_must_stop(request->stop)) return;
        decode_slabs(self, request, first);
        if (comm->size > 1)
            pd_send_along(comm, &self->routes, self->sent, (size_t)self->height * sizeof(double),
                          self->slab);
        pd_syrk("T", (int)count, self->height, 1, self->slab, self->height, self->gram, (int)count);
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
