#include "linalg/spread_inverse.h"

#include "base/lapack.h"
#include "base/vector.h"
#include "linalg/cost.h"

/* Columns join so many at a time, as far as their entries allow. */
enum { WIDEST_BATCH = 64, NARROWEST_BATCH = 8, BATCH_ENTRIES = 1 << 17 };
/* This share of a column's square joins its 1 in S. It bounds the condition of S, and so keeps
 * rounding from making the inverse indefinite where columns are dependent. */
static const double least_ridge = 1e-7;

static int batch_for(int m) {
    return (int)pd_max(NARROWEST_BATCH, pd_min(WIDEST_BATCH, BATCH_ENTRIES / m));
}

double pd_spread_inverse_bytes(int m, double columns, int ranks) {
    return sizeof(double) * (double)m * (4 * columns / ranks + 2 * batch_for(m));
}

double pd_spread_inverse_cost(int m, double columns, int ranks) {
    return pd_flop_cost(4 * columns * columns * m / ranks) +
           columns / batch_for(m) * pd_allreduce_cost(ranks, (double)m * batch_for(m));
}

void pd_spread_inverse_begin(PdSpreadInverse *self, PdComm *comm, PdEngine *engine) {
    self->count = 0;
    if (self->comm) return;
    PdArena *arena = &self->arena;
    int64_t m = engine->m, batch = self->batch = batch_for(engine->m);
    self->comm = comm;
    self->terms.engine = engine;
    self->waiting = pd_allocate(arena, comm->size, sizeof(int));
    self->counts = pd_allocate(arena, comm->size, sizeof(int));
    self->starts = pd_allocate(arena, comm->size, sizeof(int));
    self->joining = pd_allocate_reals(arena, m * batch);
    self->sums = pd_allocate_reals(arena, (m + batch) * batch);
    self->small = pd_allocate_reals(arena, 2 * batch * batch);
}

static void grow(PdSpreadInverse *self, int64_t count) {
    if (self->q && count <= self->capacity) return;
    PdArena *arena = &self->arena;
    int64_t m = self->terms.engine->m, capacity = self->capacity = count + count / 2 + 4;
    self->q = pd_reallocate(arena, self->q, self->count * m, capacity * m, sizeof(double));
    self->c = pd_reallocate(arena, self->c, self->count * m, capacity * m, sizeof(double));
    self->diagonal = pd_reallocate(arena, self->diagonal, self->count, capacity, sizeof(double));
    self->products =
        pd_reallocate(arena, self->products, 0, 2 * capacity * self->batch, sizeof(double));
    self->weight = pd_reallocate(arena, self->weight, 0, 2 * capacity, sizeof(double));
    self->terms.at = pd_reallocate(arena, self->terms.at, 0, 2 * capacity, sizeof(PdColumn));
}

/* The ranks take turns, so that all have work in each batch. Returns its width. */
static int deal_batch(PdSpreadInverse *self) {
    int ranks = self->comm->size, width = 0;
    memset(self->counts, 0, (size_t)ranks * sizeof(int));
    for (int before = -1; width > before;) {
        before = width;
        for (int r = 0; r < ranks && width < self->batch; r++)
            if (self->waiting[r] > 0) self->waiting[r]--, self->counts[r]++, width++;
    }
    for (int r = 1; r < ranks; r++) self->starts[r] = self->starts[r - 1] + self->counts[r - 1];
    return width;
}

/* For the joining columns N, sums Q Q'N and then N'N - N'Q Q'N. The first becomes N - Q Q'N. */
static void project(PdSpreadInverse *self, int width) {
    int m = self->terms.engine->m, held = (int)self->count, lead = (int)pd_max(1, held),
        own = self->counts[self->comm->rank];
    int64_t first = self->starts[self->comm->rank], entries = (int64_t)m * width;
    const double *joining = self->joining;
    double *along = self->products, *schur = self->sums + entries;
    pd_zero(entries + (int64_t)width * width, self->sums);
    pd_gemm("T", "N", width, own, m, joining, m, joining + first * m, m, 0, schur + first * width,
            width);
    for (int64_t j = first; j < first + own; j++) schur[j * (width + 1)] *= 1 + least_ridge;
    pd_gemm("T", "N", held, width, m, self->q, m, joining, m, 0, along, lead);
    pd_gemm("N", "N", m, width, held, self->q, m, along, lead, 1, self->sums, m);
    pd_syrk("T", width, held, -1, along, lead, schur, width);
    pd_sum(self->comm, self->sums, entries + (int64_t)width * width);
    for (int64_t i = 0; i < entries; i++) self->sums[i] = joining[i] - self->sums[i];
}

/* The new corners of R^-1 and of S^-1. If rounding has spoilt them they are 0, and the columns have
 * no effect. */
static void invert_corner(double *schur, int width, double *root, double *inverse) {
    pd_zero((int64_t)width * width, root);
    for (int64_t j = 0; j < width; j++) schur[j * (width + 1)] += 1;
    if (pd_potrf(width, schur, width) == 0) {
        for (int64_t j = 0; j < width; j++) root[j * (width + 1)] = 1;
        dtrsm_("L", "U", "N", "N", &width, &width, &(double){1}, schur, &width, root, &width, 1, 1,
               1, 1);
    }
    pd_gemm("N", "T", width, width, width, root, width, root, width, 0, inverse, width);
}

static void border(PdSpreadInverse *self, int width) {
    int m = self->terms.engine->m, held = (int)self->count, own = self->counts[self->comm->rank];
    int64_t first = self->starts[self->comm->rank];
    double *rest = self->sums, *root = self->small, *inverse = root + (int64_t)width * width,
           *along = self->products, *change = along + (int64_t)width * held;
    invert_corner(rest + (int64_t)m * width, width, root, inverse);
    pd_gemm("T", "N", width, held, m, self->joining, m, self->c, m, 0, along, width);
    pd_gemm("N", "N", width, held, width, inverse, width, along, width, 0, change, width);
    for (int64_t j = 0; j < held; j++)
        self->diagonal[j] += pd_dot(width, along + j * width, change + j * width);
    pd_scale((int64_t)width * held, -1, change);
    pd_gemm("N", "N", m, held, width, rest, m, change, width, 1, self->c, m);
    pd_gemm("N", "N", m, own, width, rest, m, root + first * width, width, 0,
            self->q + self->count * m, m);
    pd_gemm("N", "N", m, own, width, rest, m, inverse + first * width, width, 0,
            self->c + self->count * m, m);
    for (int64_t j = first; j < first + own; j++)
        self->diagonal[self->count++] = inverse[j * (width + 1)];
    self->terms.engine->flops += (8.0 * held + 6.0 * own) * m * width;
}

pardal_code pd_spread_inverse_append(PdSpreadInverse *self, const PdColumns *columns,
                                     const double *row_scale, const double *weight) {
    PdComm *comm = self->comm;
    int m = self->terms.engine->m;
    grow(self, self->count + columns->count);
    pd_allgather(comm, self->arena.code ? -1 : (int)columns->count, self->waiting);
    pd_comm_count(comm, (size_t)comm->size * sizeof(int));
    for (int r = 0; r < comm->size; r++)
        if (self->waiting[r] < 0) return pd_agree(comm, self->arena.code);
    int64_t done = 0;
    for (int width = 0; (width = deal_batch(self)) > 0; done += self->counts[comm->rank]) {
        PdColumns own = pd_columns_slice(columns, done, self->counts[comm->rank]);
        pd_columns_decode(&own, m, row_scale, weight + done,
                          self->joining + (int64_t)self->starts[comm->rank] * m);
        pd_allgatherv(comm, (size_t)m * sizeof(double), NULL, self->joining, self->counts,
                      self->starts);
        pd_comm_count(comm, (size_t)m * (size_t)width * sizeof(double));
        project(self, width);
        border(self, width);
    }
    return PARDAL_OK;
}

void pd_spread_inverse_weigh(PdSpreadInverse *self, double rho, const bool *present) {
    int m = self->terms.engine->m;
    int64_t count = self->count;
    self->terms.count = 2 * count;
    for (int64_t j = 0; j < count; j++) {
        self->terms.at[j] = pd_column_of_reals(self->q + j * m, m);
        self->terms.at[count + j] = pd_column_of_reals(self->c + j * m, m);
        self->weight[j] = -1;
        self->weight[count + j] =
            1 / rho - 1 + (present[j] || self->diagonal[j] <= 0 ? 0 : 1 / self->diagonal[j]);
    }
}

void pd_spread_inverse_apply(PdSpreadInverse *self, double *x) {
    int m = self->terms.engine->m;
    pd_columns_normal(&self->terms, self->weight, x, self->sums);
    pd_sum(self->comm, self->sums, m);
    pd_axpy(m, 1, self->sums, x);
}
