/* The ranks' parts of A+ W A+' are made one panel at a time and reduced straight into a 2-D
 * block-cyclic matrix, which ScaLAPACK factors. No rank holds the whole of it. */
#include <limits.h>

#include "base/error.h"
#include "base/lapack.h"
#include "base/vector.h"
#include "linalg/cost.h"

/* ScaLAPACK has no C header. */
void Cfree_blacs_system_handle(int handle);
void Cblacs_gridinit(int *context, const char *order, int rows, int columns);
void Cblacs_gridexit(int context);
int numroc_(const int *n, const int *nb, const int *process, const int *first,
            const int *processes);
void descinit_(int *descriptor, const int *m, const int *n, const int *mb, const int *nb,
               const int *first_row, const int *first_column, const int *context, const int *lld,
               int *info);
void pdpotrf_(const char *uplo, const int *n, double *a, const int *ia, const int *ja,
              const int *descriptor, int *info, size_t);
void pdpotrs_(const char *uplo, const int *n, const int *nrhs, const double *a, const int *ia,
              const int *ja, const int *a_descriptor, double *b, const int *ib, const int *jb,
              const int *b_descriptor, int *info, size_t);

enum { LARGEST_BLOCK = 128, PACKED_COLUMNS = 128 };
/* BLACS makes these for a grid, and aborts where it cannot. */
enum { GRID_COMMUNICATORS = 4 };
static const int zero = 0, one = 1;

typedef struct {
    bool has_grid;
    int context, grid_rows, grid_columns, my_row, my_column;
    int block, local_rows, leading;
    int matrix_descriptor[9], vector_descriptor[9];
    double *matrix, *vector, *packed, *panel, *message;
    int64_t factored_version;
} Scalapack;

static int grid_rows_for(int ranks) {
    int rows = (int)sqrt(ranks);
    while (ranks % rows) rows--;
    return rows;
}

/* ScaLAPACK indexes a rank's part of the matrix in 32 bits. The first rank has the largest. */
static bool can_index(int m, int ranks) {
    int rows = grid_rows_for(ranks), columns = ranks / rows, block = LARGEST_BLOCK;
    return (int64_t)numroc_(&m, &block, &zero, &zero, &rows) *
               numroc_(&m, &block, &zero, &zero, &columns) <=
           INT_MAX;
}

static pardal_code refuse_order(int m, int ranks) {
    int needed = (int)fmax(ranks + 1, (double)m * m / INT_MAX);
    while (!can_index(m, needed)) needed++;
    return pd_fail(PARDAL_ERROR_INPUT,
                   "ScaLAPACK's 32-bit indices cannot hold a system of %d rows on %d rank%s; use "
                   "%d ranks, or --newton auto",
                   m, ranks, ranks == 1 ? "" : "s", needed);
}

static pardal_code set_up(Scalapack *self, PdArena *arena, const PdNewtonSystem *system) {
    if (self->has_grid) return PARDAL_OK;
    PdComm *comm = system->comm;
    int m = system->active.engine->m, info = 0;
    if (!can_index(m, comm->size)) return refuse_order(m, comm->size);
    self->grid_rows = grid_rows_for(comm->size);
    self->grid_columns = comm->size / self->grid_rows;
    self->my_row = comm->rank / self->grid_columns;
    self->my_column = comm->rank % self->grid_columns;
    self->block = (int)pd_max(1, pd_min(LARGEST_BLOCK, m / (4 * self->grid_columns)));
    self->local_rows = numroc_(&m, &self->block, &self->my_row, &zero, &self->grid_rows);
    self->leading = self->local_rows ? self->local_rows : 1;
    int64_t local_columns = numroc_(&m, &self->block, &self->my_column, &zero, &self->grid_columns);

    self->matrix = pd_take_reals(arena, self->leading * local_columns);
    self->vector = pd_take_reals(arena, self->leading);
    self->packed = pd_take_reals(arena, (int64_t)m * PACKED_COLUMNS);
    self->panel = pd_take_reals(arena, (int64_t)m * self->block);
    self->message = pd_take_reals(arena, (int64_t)m * self->block);
    pardal_code code = pd_agree(comm, arena->code);
    if (!code) code = pd_check_spare_communicators(comm, GRID_COMMUNICATORS);
    if (code) return code;

    /* All grids on one communicator get the same handle, so none may keep it. */
    int handle = self->context = pd_blacs_handle(comm);
    Cblacs_gridinit(&self->context, "Row", self->grid_rows, self->grid_columns);
    Cfree_blacs_system_handle(handle);
    self->has_grid = true;
    descinit_(self->matrix_descriptor, &m, &m, &self->block, &self->block, &zero, &zero,
              &self->context, &self->leading, &info);
    descinit_(self->vector_descriptor, &m, &one, &self->block, &self->block, &zero, &zero,
              &self->context, &self->leading, &info);
    return PARDAL_OK;
}

static int global_row(const Scalapack *self, int grid_row, int local) {
    return (local / self->block * self->grid_rows + grid_row) * self->block + local % self->block;
}

/* This rank's part of columns [first, end) of the Hessian, down to the diagonal block. */
static void make_panel(Scalapack *self, const PdNewtonSystem *system, int first, int end) {
    int64_t entries = (int64_t)end * (end - first);
    pd_zero(entries, self->panel);
    for (int64_t j = 0; j < system->active.count; j += PACKED_COLUMNS) {
        PdColumns some = pd_columns_slice(&system->active, j, PACKED_COLUMNS);
        pd_columns_decode(&some, end, system->row_scale, system->weight + j, self->packed);
        pd_gemm("N", "T", end, end - first, (int)some.count, self->packed, end,
                self->packed + first, end, 1, self->panel, end);
    }
    system->active.engine->flops += 2.0 * (double)entries * (double)system->active.count;
    pd_scale(entries, system->eta, self->panel);
    for (int64_t i = first; i < end && system->comm->rank == 0; i++)
        self->panel[(i - first) * end + i] += 1;
}

static void reduce_panel(Scalapack *self, PdComm *comm, int first, int end) {
    int width = end - first, panel_index = first / self->block;
    double *home =
        self->matrix + (int64_t)(panel_index / self->grid_columns) * self->block * self->leading;
    for (int grid_row = 0; grid_row < self->grid_rows; grid_row++) {
        int rows = numroc_(&end, &self->block, &grid_row, &zero, &self->grid_rows);
        int owner = grid_row * self->grid_columns + panel_index % self->grid_columns;
        for (int64_t j = 0; j < width; j++)
            for (int i = 0; i < rows; i += self->block)
                pd_copy(pd_min(self->block, rows - i),
                        self->panel + j * end + global_row(self, grid_row, i),
                        self->message + j * rows + i);
        pd_reduce(comm, owner, self->message, owner == comm->rank ? home : NULL, rows * width,
                  PD_DOUBLE, PD_SUM);
        pd_comm_count(comm, (size_t)rows * (size_t)width * sizeof(double));
        for (int64_t j = width - 1; j > 0 && owner == comm->rank; j--)
            memmove(home + j * self->leading, home + j * rows, (size_t)rows * sizeof *home);
    }
}

static bool factor(Scalapack *self, const PdNewtonSystem *system) {
    int m = system->active.engine->m, info = 0;
    for (int first = 0; first < m; first += self->block) {
        int end = (int)pd_min(m, first + self->block);
        make_panel(self, system, first, end);
        reduce_panel(self, system->comm, first, end);
    }
    pdpotrf_("U", &m, self->matrix, &one, &one, self->matrix_descriptor, &info, 1);
    system->active.engine->flops += (double)m * m * m / 3 / system->comm->size;
    return !pd_any(system->comm, info != 0);
}

static pardal_code solve(void *state, PdArena *arena, const PdNewtonSystem *system, double *x,
                         PdNewtonOutcome *outcome) {
    Scalapack *self = state;
    pardal_code code = set_up(self, arena, system);
    if (code) return code;
    if (self->factored_version != system->matrix_version) {
        outcome->broke_down = !factor(self, system);
        self->factored_version = outcome->broke_down ? 0 : system->matrix_version;
        if (outcome->broke_down) return PARDAL_OK;
    }
    int m = system->active.engine->m, info = 0, held = self->my_column == 0 ? self->local_rows : 0;
    for (int i = 0; i < held; i++) self->vector[i] = x[global_row(self, self->my_row, i)];
    pdpotrs_("U", &m, &one, self->matrix, &one, &one, self->matrix_descriptor, self->vector, &one,
             &one, self->vector_descriptor, &info, 1);
    pd_zero(m, x);
    for (int i = 0; i < held; i++) x[global_row(self, self->my_row, i)] = self->vector[i];
    pd_sum(system->comm, x, m);
    return PARDAL_OK;
}

static double bytes(int m, double active, int ranks) {
    (void)active;
    return 8.0 * m * ((double)m / ranks + 3 * LARGEST_BLOCK);
}

static pardal_code cost(void *state, PdArena *arena, const PdNewtonSystem *system,
                        PdNewtonCost *cost) {
    (void)arena;
    const Scalapack *self = state;
    double m = system->active.engine->m, ranks = system->comm->size;
    double messages =
        20000 + 8 * (m / LARGEST_BLOCK + 4 * sqrt(ranks)) * pd_collective_cost(system->comm, m);
    cost->bytes = can_index((int)m, system->comm->size) ? bytes((int)m, 0, (int)ranks) : INFINITY;
    cost->steady = messages + pd_collective_cost(system->comm, m * m / 2) +
                   1.4 * (pd_factor_cost(m) + pd_flop_cost((double)system->total * m * m)) / ranks;
    cost->now = self->factored_version == system->matrix_version ? messages + pd_stream_cost(m * m)
                                                                 : cost->steady;
    return PARDAL_OK;
}

static void release(void *state) {
    const Scalapack *self = state;
    if (self->has_grid) Cblacs_gridexit(self->context);
}

const PdBackEnd pd_scalapack = {"scalapack", sizeof(Scalapack), solve, cost, release, bytes};
