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

enum { LARGEST_BLOCK = 128, BLOCK_MULTIPLE = 16, PACKED_COLUMNS = 128 };
/* BLACS makes these for a grid, and aborts where it cannot. */
enum { GRID_COMMUNICATORS = 4 };
static const int zero = 0, one = 1;

typedef struct {
    bool has_grid;
    int context, grid_rows, grid_columns, my_row, my_column;
    int block, local_rows, leading;
    int matrix_descriptor[9], vector_descriptor[9];
    double *matrix, *vector;
    /* Some active columns, with their rows as they come and then by grid row; and a panel so. */
    double *decoded, *dealt, *panel;
    int64_t factored_version;
} Scalapack;

static int grid_rows_for(int ranks) {
    int rows = (int)sqrt(ranks);
    while (ranks % rows) rows--;
    return rows;
}

/* Each rank gets several blocks of a row, so that all stay busy as the factor nears its end. */
static int block_for(int m, int grid_columns) {
    int block = (int)pd_max(1, pd_min(LARGEST_BLOCK, m / (5 * grid_columns)));
    return block < BLOCK_MULTIPLE ? block : block / BLOCK_MULTIPLE * BLOCK_MULTIPLE;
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
    self->block = block_for(m, self->grid_columns);
    self->local_rows = numroc_(&m, &self->block, &self->my_row, &zero, &self->grid_rows);
    self->leading = self->local_rows ? self->local_rows : 1;
    int64_t local_columns = numroc_(&m, &self->block, &self->my_column, &zero, &self->grid_columns);

    self->matrix = pd_take_reals(arena, self->leading * local_columns);
    self->vector = pd_take_reals(arena, self->leading);
    self->decoded = pd_take_reals(arena, (int64_t)m * PACKED_COLUMNS);
    self->dealt =
        self->grid_rows > 1 ? pd_take_reals(arena, (int64_t)m * PACKED_COLUMNS) : self->decoded;
    self->panel = pd_take_reals(arena, (int64_t)m * self->block);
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

/* How many of the first `end` rows lie in this grid row. */
static int rows_of(const Scalapack *self, int grid_row, int end) {
    return numroc_(&end, &self->block, &grid_row, &zero, &self->grid_rows);
}

/* Puts the first `end` rows of some active columns in `dealt`, one grid row's after another. */
static void deal_rows(Scalapack *self, const PdNewtonSystem *system, int64_t first_column,
                      int end) {
    PdColumns some = pd_columns_slice(&system->active, first_column, PACKED_COLUMNS);
    pd_columns_decode(&some, end, system->row_scale, system->weight + first_column, self->decoded);
    double *to = self->dealt;
    for (int64_t j = 0; j < some.count && self->grid_rows > 1; j++)
        for (int grid_row = 0; grid_row < self->grid_rows; grid_row++)
            for (int64_t i = (int64_t)grid_row * self->block; i < end;
                 i += (int64_t)self->grid_rows * self->block) {
                int64_t count = pd_min(self->block, end - i);
                pd_copy(count, self->decoded + j * end + i, to);
                to += count;
            }
}

/* This rank's part of columns [first, end) of A+ W A+', down to the diagonal block. It is made as
 * it will be sent, in one piece for each grid row. With few columns, moving it would cost more than
 * making it; and those are dealt only once, for all panels. */
static void make_panel(Scalapack *self, const PdNewtonSystem *system, int first, int end) {
    int64_t count = system->active.count;
    int width = end - first, dealt_rows = count > PACKED_COLUMNS ? end : system->active.engine->m;
    if (count == 0) pd_zero((int64_t)end * width, self->panel);
    for (int64_t j = 0; j < count; j += PACKED_COLUMNS) {
        if (count > PACKED_COLUMNS || first == 0) deal_rows(self, system, j, dealt_rows);
        const double *left = self->dealt;
        double *piece = self->panel;
        for (int grid_row = 0; grid_row < self->grid_rows; grid_row++) {
            int rows = rows_of(self, grid_row, end);
            if (rows > 0)
                pd_gemm("N", "T", rows, width, (int)pd_min(PACKED_COLUMNS, count - j), left,
                        dealt_rows, self->decoded + first, dealt_rows, j > 0, piece, rows);
            left += rows_of(self, grid_row, dealt_rows);
            piece += (int64_t)rows * width;
        }
    }
    system->active.engine->flops += 2.0 * end * width * (double)count;
}

static double *home_of_panel(const Scalapack *self, int first) {
    return self->matrix +
           (int64_t)(first / self->block / self->grid_columns) * self->block * self->leading;
}

/* Each sum arrives at the start of its panel's place, with no gaps between its columns. */
static void reduce_panel(Scalapack *self, PdComm *comm, int first, int end) {
    const double *piece = self->panel;
    for (int grid_row = 0; grid_row < self->grid_rows; grid_row++) {
        int entries = rows_of(self, grid_row, end) * (end - first),
            owner = grid_row * self->grid_columns + first / self->block % self->grid_columns;
        if (entries == 0) continue;
        pd_reduce(comm, owner, piece, owner == comm->rank ? home_of_panel(self, first) : NULL,
                  entries, PD_DOUBLE, PD_SUM);
        pd_comm_count(comm, (size_t)entries * sizeof(double));
        piece += entries;
    }
}

/* Spreads such a sum over its place, as I + eta times it. */
static void finish_panel(Scalapack *self, double eta, int first, int end) {
    double *home = home_of_panel(self, first);
    int64_t rows = rows_of(self, self->my_row, end), width = end - first;
    bool has_diagonal = first / self->block % self->grid_rows == self->my_row;
    for (int64_t j = width - 1; j >= 0; j--) {
        double *column = home + j * self->leading;
        memmove(column, home + j * rows, (size_t)rows * sizeof *home);
        pd_scale(rows, eta, column);
        if (has_diagonal) column[rows - width + j] += 1;
    }
}

static bool factor(Scalapack *self, const PdNewtonSystem *system) {
    int m = system->active.engine->m, info = 0;
    for (int first = 0; first < m; first += self->block) {
        int end = (int)pd_min(m, first + self->block);
        make_panel(self, system, first, end);
        reduce_panel(self, system->comm, first, end);
    }
    /* Only now, or every reduction would wait for the owner of the last. */
    for (int first = self->my_column * self->block; first < m;
         first += self->grid_columns * self->block)
        finish_panel(self, system->eta, first, (int)pd_min(m, first + self->block));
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
