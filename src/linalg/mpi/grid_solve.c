/* Right-hand sides lie in the grid's panel, on its first column of ranks. */
#include "linalg/mpi/grid_solve.h"

#include <math.h>

#include "base/lapack.h"

void pdtrsm_(const char *side, const char *uplo, const char *trans, const char *diag, const int *m,
             const int *n, const double *alpha, const double *a, const int *ia, const int *ja,
             const int *a_descriptor, double *b, const int *ib, const int *jb,
             const int *b_descriptor);
void dgesv_(const int *n, const int *nrhs, double *a, const int *lda, int *pivots, double *b,
            const int *ldb, int *info);

/* More changes than this, or than one for so many rows, cost much of a new factor. */
enum { MOST_CHANGES = 255, ROWS_PER_CHANGE = 8 };
/* Taking a column out cancels digits. A solution stands if it leaves this share of the residual. */
static const double accuracy = 1e-7;

void pd_grid_solver_allocate(PdGridSolver *self, PdArena *arena, const PdGrid *grid,
                             PdEngine *engine) {
    int64_t fitting = (int64_t)grid->m * grid->block / pd_grid_rows_of(grid, 0, grid->m) - 1,
            most = pd_min(fitting, pd_min(MOST_CHANGES, grid->m / ROWS_PER_CHANGE));
    self->most_changes = (int)most;
    self->changed = pd_columns_allocate(arena, engine, PD_DECODED_COLUMNS);
    self->change = pd_allocate_reals(arena, PD_DECODED_COLUMNS);
    self->small = pd_allocate_reals(arena, (most + 1) * (most + 1));
    self->pivots = pd_allocate(arena, most, sizeof(int));
    self->solution = pd_allocate_reals(arena, grid->m);
    self->product = pd_allocate_reals(arena, grid->m);
    int **lists[] = {&self->changes, &self->sent, &self->sent_before, &self->received,
                     &self->received_before};
    for (size_t k = 0; k < sizeof lists / sizeof *lists; k++)
        *lists[k] = pd_allocate(arena, (int64_t)grid->rows * grid->columns, sizeof(int));
}

double pd_grid_solver_bytes(int m) {
    double most = fmin(MOST_CHANGES, (double)m / ROWS_PER_CHANGE);
    return sizeof(double) * (2.0 * m + most * most);
}

pardal_code pd_grid_solver_follow(PdGridSolver *self, PdArena *arena,
                                  const PdNewtonSystem *system) {
    if (self->candidates_version != system->candidates_version) {
        self->weight =
            pd_reallocate(arena, self->weight, 0, system->candidates->count, sizeof(double));
        pardal_code code = pd_agree(system->comm, arena->code);
        if (code) return code;
    }
    pd_copy(system->candidates->count, system->candidate_weight, self->weight);
    self->eta = system->rank_one_count ? 0 : system->eta;
    self->rows_version = system->rows_version;
    self->candidates_version = system->candidates_version;
    return PARDAL_OK;
}

static int held_rows(const PdGrid *grid) {
    return grid->my_column == 0 ? grid->local_rows : 0;
}

/* Applies the inverse of F, or for "T" of its transpose, to the first `count` sides. */
static void solve_triangle(const PdGrid *grid, const char *trans, int count) {
    const int one = 1;
    int descriptor[PD_DESCRIPTOR];
    pd_grid_describe(grid, count, count, descriptor);
    pdtrsm_("L", "U", trans, "N", &grid->m, &count, &(double){1}, grid->matrix, &one, &one,
            grid->descriptor, grid->panel, &one, &one, descriptor);
}

static void put_side(const PdGrid *grid, const double *x, int64_t place) {
    if (held_rows(grid))
        pd_grid_pick(grid, grid->my_row, grid->m, x, grid->panel + place * grid->leading);
}

/* Solves backward for the first side, and gives it to all ranks. */
static void finish(const PdGrid *grid, PdComm *comm, double *x) {
    solve_triangle(grid, "N", 1);
    pd_zero(grid->m, x);
    for (int64_t i = 0; i < held_rows(grid); i += grid->block)
        pd_copy(pd_min(grid->block, grid->local_rows - i), grid->panel + i,
                x + i * grid->rows + (int64_t)grid->my_row * grid->block);
    pd_sum(comm, x, grid->m);
}

void pd_grid_solve(const PdGrid *grid, PdComm *comm, double *x) {
    put_side(grid, x, 0);
    solve_triangle(grid, "T", 1);
    finish(grid, comm, x);
}

/* Returns how many there are on all ranks, or -1 if too many. */
static int list_changes(PdGridSolver *self, const PdNewtonSystem *system) {
    PdColumns *changed = &self->changed;
    int count = 0, total = 0;
    changed->count = 0;
    for (int64_t j = 0; j < system->candidates->count && count <= MOST_CHANGES; j++) {
        double change = system->candidate_weight[j] - self->weight[j];
        if (change == 0) continue;
        count = count < PD_DECODED_COLUMNS ? count + 1 : MOST_CHANGES + 1;
        if (count > MOST_CHANGES) break;
        self->change[changed->count] = system->eta * change;
        pd_columns_append(changed, system->candidates->at[j]);
    }
    pd_allgather(system->comm, count, self->changes);
    pd_comm_count(system->comm, (size_t)system->comm->size * sizeof(int));
    for (int r = 0; r < system->comm->size; r++) total += self->changes[r];
    return total <= self->most_changes ? total : -1;
}

/* Makes U the first sides, by rank. Returns where this rank's columns start. */
static int send_changes(PdGridSolver *self, const PdGrid *grid, const PdNewtonSystem *system) {
    PdComm *comm = system->comm;
    pd_columns_decode(&self->changed, grid->m, system->row_scale, self->change, grid->decoded);
    for (int grid_row = 0, before = 0; grid_row < grid->rows; grid_row++) {
        int holder = grid_row * grid->columns;
        double *to = grid->dealt + before;
        for (int64_t j = 0; j < self->changed.count && grid->rows > 1; j++)
            to = pd_grid_pick(grid, grid_row, grid->m, grid->decoded + j * grid->m, to);
        self->sent_before[holder] = before;
        before += self->sent[holder] =
            (int)self->changed.count * pd_grid_rows_of(grid, grid_row, grid->m);
    }
    int first = 0, total = 0;
    for (int r = 0; r < comm->size; total += self->changes[r++]) {
        if (r == comm->rank) first = total;
        self->received_before[r] = total * held_rows(grid);
        self->received[r] = self->changes[r] * held_rows(grid);
    }
    pd_alltoallv(comm, sizeof(double), grid->dealt, self->sent, self->sent_before, grid->panel,
                 self->received, self->received_before);
    pd_comm_count(comm, (size_t)total * (size_t)held_rows(grid) * sizeof(double));
    return first;
}

/* The sides are V and then y. Makes the first y - V (S + V'V)^-1 V'y. */
static void correct(PdGridSolver *self, const PdGrid *grid, PdComm *comm, int first, int count) {
    int sides = count + 1, rows = held_rows(grid);
    double *small = self->small, *weights = small + (int64_t)count * sides,
           *y = grid->panel + (int64_t)count * grid->leading;
    pd_zero((int64_t)sides * sides, small);
    if (rows > 0)
        pd_gemm("T", "N", sides, sides, rows, grid->panel, rows, grid->panel, rows, 0, small,
                sides);
    for (int64_t k = 0; k < self->changed.count; k++)
        small[(first + k) * (sides + 1)] += self->change[k] > 0 ? 1 : -1;
    pd_sum(comm, small, (int64_t)sides * sides);
    /* If it is singular, the residual will show that. */
    if (comm->rank == 0)
        dgesv_(&count, &(int){1}, small, &sides, self->pivots, weights, &sides, &(int){0});
    pd_broadcast(comm, weights, (size_t)count * sizeof *weights);
    if (rows == 0 || count == 0) return;
    pd_gemv("N", rows, count, -1, grid->panel, rows, weights, 1, y);
    pd_copy(rows, y, grid->panel);
}

static bool is_accurate(const PdGridSolver *self, const PdGrid *grid, const PdNewtonSystem *system,
                        const double *rhs) {
    const double *r = system->row_scale, *x = self->solution;
    double *residual = self->product, *scaled = grid->panel;
    for (int i = 0; i < grid->m; i++) scaled[i] = r[i] * x[i];
    pd_columns_normal(&system->active, system->weight, scaled, residual);
    pd_sum(system->comm, residual, grid->m);
    for (int i = 0; i < grid->m; i++)
        residual[i] = x[i] + system->eta * r[i] * residual[i] - rhs[i];
    return sqrt(pd_dot(grid->m, residual, residual)) <=
           fmin(system->residual_goal, accuracy * sqrt(pd_dot(grid->m, rhs, rhs)));
}

bool pd_grid_solve_changed(PdGridSolver *self, const PdGrid *grid, const PdNewtonSystem *system,
                           double *x) {
    if (self->eta != system->eta || self->rows_version != system->rows_version ||
        self->candidates_version != system->candidates_version || system->rank_one_count)
        return false;
    int count = list_changes(self, system);
    if (count < 0) return false;
    int first = send_changes(self, grid, system);
    put_side(grid, x, count);
    solve_triangle(grid, "T", count + 1);
    correct(self, grid, system->comm, first, count);
    finish(grid, system->comm, self->solution);
    system->active.engine->flops += (double)grid->m * grid->m * count / system->comm->size;
    if (!is_accurate(self, grid, system, x)) return false;
    pd_copy(grid->m, self->solution, x);
    return true;
}
