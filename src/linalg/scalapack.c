/* The ranks' parts of A+ W A+' are made one panel at a time and reduced straight into a 2-D
 * block-cyclic matrix, which ScaLAPACK factors. No rank holds the whole of it. */
#include <limits.h>

#include "base/error.h"
#include "base/lapack.h"
#include "base/vector.h"
#include "linalg/cost.h"
#include "linalg/mpi/grid_solve.h"

/* ScaLAPACK has no C header. */
void Cfree_blacs_system_handle(int handle);
void Cblacs_gridinit(int *context, const char *order, int rows, int columns);
void Cblacs_gridexit(int context);
void pdpotrf_(const char *uplo, const int *n, double *a, const int *ia, const int *ja,
              const int *descriptor, int *info, size_t);

enum { LARGEST_BLOCK = 128, BLOCK_MULTIPLE = 16 };
/* BLACS makes these for a grid, and aborts where it cannot. */
enum { GRID_COMMUNICATORS = 4 };
static const int zero = 0, one = 1;

typedef struct {
    bool has_grid;
    PdGrid grid;
    PdGridSolver solver;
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
    PdGrid *grid = &self->grid;
    int m = grid->m = system->active.engine->m;
    if (!can_index(m, comm->size)) return refuse_order(m, comm->size);
    grid->rows = grid_rows_for(comm->size);
    grid->columns = comm->size / grid->rows;
    grid->my_row = comm->rank / grid->columns;
    grid->my_column = comm->rank % grid->columns;
    grid->block = block_for(m, grid->columns);
    grid->local_rows = numroc_(&m, &grid->block, &grid->my_row, &zero, &grid->rows);
    grid->leading = grid->local_rows ? grid->local_rows : 1;
    int64_t local_columns = numroc_(&m, &grid->block, &grid->my_column, &zero, &grid->columns);

    grid->matrix = pd_allocate_reals(arena, grid->leading * local_columns);
    grid->decoded = pd_allocate_reals(arena, (int64_t)m * PD_DECODED_COLUMNS);
    grid->dealt =
        grid->rows > 1 ? pd_allocate_reals(arena, (int64_t)m * PD_DECODED_COLUMNS) : grid->decoded;
    grid->panel = pd_allocate_reals(arena, (int64_t)m * grid->block);
    pd_grid_solver_allocate(&self->solver, arena, grid, system->active.engine);
    pardal_code code = pd_agree(comm, arena->code);
    if (!code) code = pd_check_spare_communicators(comm, GRID_COMMUNICATORS);
    if (code) return code;

    /* All grids on one communicator get the same handle, so none may keep it. */
    int handle = grid->context = pd_blacs_handle(comm);
    Cblacs_gridinit(&grid->context, "Row", grid->rows, grid->columns);
    Cfree_blacs_system_handle(handle);
    self->has_grid = true;
    pd_grid_describe(grid, m, grid->block, grid->descriptor);
    return PARDAL_OK;
}

/* Puts the first `end` rows of some active columns in `dealt`, one grid row's after another. */
static void deal_rows(const PdGrid *grid, const PdNewtonSystem *system, int64_t first_column,
                      int end) {
    PdColumns some = pd_columns_slice(&system->active, first_column, PD_DECODED_COLUMNS);
    pd_columns_decode(&some, end, system->row_scale, system->weight + first_column, grid->decoded);
    double *to = grid->dealt;
    for (int64_t j = 0; j < some.count && grid->rows > 1; j++)
        for (int grid_row = 0; grid_row < grid->rows; grid_row++)
            to = pd_grid_pick(grid, grid_row, end, grid->decoded + j * end, to);
}

/* This rank's part of columns [first, end) of A+ W A+', down to the diagonal block. It is made as
 * it will be sent, in one piece for each grid row. With few columns, moving it would cost more than
 * making it; and those are dealt only once, for all panels. */
static void make_panel(const PdGrid *grid, const PdNewtonSystem *system, int first, int end) {
    int64_t count = system->active.count;
    int width = end - first,
        dealt_rows = count > PD_DECODED_COLUMNS ? end : system->active.engine->m;
    if (count == 0) pd_zero((int64_t)end * width, grid->panel);
    for (int64_t j = 0; j < count; j += PD_DECODED_COLUMNS) {
        if (count > PD_DECODED_COLUMNS || first == 0) deal_rows(grid, system, j, dealt_rows);
        const double *left = grid->dealt;
        double *piece = grid->panel;
        for (int grid_row = 0; grid_row < grid->rows; grid_row++) {
            int rows = pd_grid_rows_of(grid, grid_row, end);
            if (rows > 0)
                pd_gemm("N", "T", rows, width, (int)pd_min(PD_DECODED_COLUMNS, count - j), left,
                        dealt_rows, grid->decoded + first, dealt_rows, j > 0, piece, rows);
            left += pd_grid_rows_of(grid, grid_row, dealt_rows);
            piece += (int64_t)rows * width;
        }
    }
    system->active.engine->flops += 2.0 * end * width * (double)count;
}

static double *home_of_panel(const PdGrid *grid, int first) {
    return grid->matrix +
           (int64_t)(first / grid->block / grid->columns) * grid->block * grid->leading;
}

/* Each sum arrives at the start of its panel's place, with no gaps between its columns. */
static void reduce_panel(const PdGrid *grid, PdComm *comm, int first, int end) {
    const double *piece = grid->panel;
    for (int grid_row = 0; grid_row < grid->rows; grid_row++) {
        int entries = pd_grid_rows_of(grid, grid_row, end) * (end - first),
            owner = grid_row * grid->columns + first / grid->block % grid->columns;
        if (entries == 0) continue;
        pd_reduce(comm, owner, piece, owner == comm->rank ? home_of_panel(grid, first) : NULL,
                  entries, PD_DOUBLE, PD_SUM);
        pd_comm_count(comm, (size_t)entries * sizeof(double));
        piece += entries;
    }
}

/* Spreads such a sum over its place, as I + eta times it. */
static void finish_panel(const PdGrid *grid, double eta, int first, int end) {
    double *home = home_of_panel(grid, first);
    int64_t rows = pd_grid_rows_of(grid, grid->my_row, end), width = end - first;
    bool has_diagonal = first / grid->block % grid->rows == grid->my_row;
    for (int64_t j = width - 1; j >= 0; j--) {
        double *column = home + j * grid->leading;
        memmove(column, home + j * rows, (size_t)rows * sizeof *home);
        pd_scale(rows, eta, column);
        if (has_diagonal) column[rows - width + j] += 1;
    }
}

static bool factor(const PdGrid *grid, const PdNewtonSystem *system) {
    int m = system->active.engine->m, info = 0;
    for (int first = 0; first < m; first += grid->block) {
        int end = (int)pd_min(m, first + grid->block);
        make_panel(grid, system, first, end);
        reduce_panel(grid, system->comm, first, end);
    }
    /* Only now, or every reduction would wait for the owner of the last. */
    for (int first = grid->my_column * grid->block; first < m; first += grid->columns * grid->block)
        finish_panel(grid, system->eta, first, (int)pd_min(m, first + grid->block));
    pdpotrf_("U", &m, grid->matrix, &one, &one, grid->descriptor, &info, 1);
    system->active.engine->flops += (double)m * m * m / 3 / system->comm->size;
    return !pd_any(system->comm, info != 0);
}

static pardal_code solve(void *state, PdArena *arena, const PdNewtonSystem *system, double *x,
                         PdNewtonOutcome *outcome) {
    Scalapack *self = state;
    pardal_code code = set_up(self, arena, system);
    if (code) return code;
    if (system->total == 0) return PARDAL_OK; /* the matrix is I */
    if (self->factored_version != system->matrix_version) {
        if (self->factored_version && pd_grid_solve_changed(&self->solver, &self->grid, system, x))
            return PARDAL_OK;
        outcome->broke_down = !factor(&self->grid, system);
        self->factored_version = outcome->broke_down ? 0 : system->matrix_version;
        if (outcome->broke_down) return PARDAL_OK;
        code = pd_grid_solver_follow(&self->solver, arena, system);
    }
    if (!code) pd_grid_solve(&self->grid, system->comm, x);
    return code;
}

static double bytes(int m, double active, int ranks) {
    (void)active;
    if (!can_index(m, ranks)) return 0; /* it is refused for that, and no memory would help */
    return 8.0 * m * ((double)m / ranks + 3 * LARGEST_BLOCK) + pd_grid_solver_bytes(m);
}

static pardal_code cost(void *state, PdArena *arena, const PdNewtonSystem *system,
                        PdNewtonCost *cost) {
    (void)arena;
    const Scalapack *self = state;
    double m = system->active.engine->m, ranks = system->comm->size;
    double messages = 20000 + 8 * (m / LARGEST_BLOCK + 4 * sqrt(ranks)) *
                                  pd_allreduce_cost(system->comm->size, m);
    cost->bytes = can_index((int)m, system->comm->size) ? bytes((int)m, 0, (int)ranks) : INFINITY;
    cost->steady = messages + pd_allreduce_cost(system->comm->size, m * m / 2) +
                   1.4 * (pd_factor_cost(m) + pd_flop_cost((double)system->total * m * m)) / ranks;
    cost->now = self->factored_version == system->matrix_version ? messages + pd_stream_cost(m * m)
                                                                 : cost->steady;
    return PARDAL_OK;
}

static void release(void *state) {
    const Scalapack *self = state;
    if (self->has_grid) Cblacs_gridexit(self->grid.context);
}

const PdBackEnd pd_scalapack = {"scalapack", sizeof(Scalapack), solve, cost, release, bytes};
