/* The whole Gram matrix. That of a few long columns of floats is summed over slabs of rows. */
#include "base/lapack.h"
#include "store/gram_rows.h"
#include "store/kinds/cross.h"
#include "store/kinds/kind.h"
#include "store/kinds/slab.h"

/* A slab stays near the second-level cache, and is a whole number of panels high. */
enum { SLAB_ENTRIES = 3 << 16, LOWEST_SLAB = PD_PANEL_BYTES / sizeof(double) };
/* One more line between its columns keeps them out of each other's cache sets. */
enum { PADDING = PD_LINE_BYTES / sizeof(double) };
enum { CACHED_COLUMNS = PD_CACHED_BYTES / PD_PANEL_BYTES / PD_PANEL_COLUMNS * PD_PANEL_COLUMNS };
/* Every rank holds a whole matrix, which must be small beside its rows of the columns. */
enum { ROWS_PER_COLUMN = 8 };
enum { SLABS_BETWEEN_POLLS = 16 };

typedef struct {
    PdArena arena;
    int height, pitch;
    PdRowRange next; /* the rows of the next slab */
    PdColumns own;
    double *slab, *gram;
} Slabs;

static void allocate_slabs(Slabs *self, const PdGramMatrix *matrix) {
    int64_t count = matrix->count,
            rows = pd_min(SLAB_ENTRIES / count, matrix->space->m + LOWEST_SLAB - 1);
    self->height = (int)pd_max(LOWEST_SLAB, rows / LOWEST_SLAB * LOWEST_SLAB);
    self->pitch = self->height + PADDING;
    self->own = pd_columns_allocate(&self->arena, matrix->columns->engine, count);
    for (int p = 0; p < count && self->own.at; p++)
        pd_columns_append(&self->own, matrix->columns->at[matrix->order[p]]);
    self->slab = pd_allocate_reals(&self->arena, count * self->pitch);
    self->gram = pd_allocate_reals(&self->arena, count * count);
}

/* Rows past the last are 0. */
static void decode_slab(Slabs *self, const double *row_scale, PdRowRange rows) {
    const PdEngine *engine = self->own.engine;
    int64_t height = rows.end - rows.first;
#pragma omp parallel for schedule(static)                                                          \
    num_threads(pd_threads_for(engine, (double)(self->own.count * height)))
    for (int64_t j = 0; j < self->own.count; j++) {
        const PdColumn *column = self->own.at + j;
        double *to = self->slab + j * self->pitch;
        column->stored.kind->columns->decode(engine->kernels, rows, column, row_scale, to);
        pd_zero(self->height - height, to + height);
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

static void add_up_slabs(Slabs *self, const PdGramMatrix *matrix, PdStop *stop) {
    const PdSpace *space = matrix->space;
    PdEngine *engine = self->own.engine;
    int64_t count = matrix->count, m = engine->m, height = self->height;
    /* Rank 0 has the most rows, and all ranks must ask for a stop as often. */
    for (int64_t first = 0; first < pd_first_row(space->m, 1, space->parts->size);
         first += height) {
        if (stop && first / height % SLABS_BETWEEN_POLLS == 0 && pd_must_stop(stop)) return;
        if (first >= m) continue;
        self->next = (PdRowRange){pd_min(m, first + height), pd_min(m, first + 2 * height), m};
        decode_slab(self, matrix->row_scale, (PdRowRange){first, self->next.first, m});
        if (engine->kernels->rivals_blas)
            add_by_panels(self, count);
        else
            pd_syrk("T", (int)count, self->height, 1, self->slab, self->pitch, self->gram,
                    (int)count);
        engine->flops += (double)(count * count * height);
    }
    pd_sum(space->parts, self->gram, count * count);
    for (int64_t p = 0; p < count; p++) {
        matrix->diagonal[p] = self->gram[p * count + p];
        for (int64_t q = 0; q < count && matrix->rows[p]; q++)
            matrix->rows[p][q] = self->gram[pd_max(p, q) * count + pd_min(p, q)];
    }
}

static void add_up_batches(PdGramRows *self, const PdGramMatrix *matrix, PdStop *stop) {
    for (int known = 0; known < matrix->count;) {
        PdGramBatch batch = pd_gram_batch(self, matrix, known);
        pd_sum_later(matrix->space, batch.products, pd_batch_length(&batch));
        /* A long sum goes alone, and a vote after it costs little beside it. */
        bool stops = stop && pd_finish_with_vote(matrix->space, stop);
        pd_finish_sums(matrix->space);
        if (stops) return;
        pd_gram_take_batch(matrix, &batch);
        known = batch.end;
    }
}

pardal_code pd_gram_whole(PdGramRows *self, const PdGramMatrix *matrix, PdStop *stop) {
    PdComm *comm = matrix->space->parts;
    if (matrix->columns->engine->kind->gram ||
        matrix->space->m / comm->size <
            pd_max(LOWEST_SLAB, (int64_t)ROWS_PER_COLUMN * matrix->count)) {
        add_up_batches(self, matrix, stop);
        return PARDAL_OK;
    }
    Slabs slabs = {0};
    allocate_slabs(&slabs, matrix);
    pardal_code code = pd_agree(comm, slabs.arena.code);
    if (!code) add_up_slabs(&slabs, matrix, stop);
    pd_arena_free(&slabs.arena);
    return code;
}
