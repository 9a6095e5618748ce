/* Solving with the grid's factor F, also after a few columns have come or gone. The matrix is then
 * F'F + U S U', with S = +1 or -1 for each. Woodbury's identity gives the same solution as a new
 * factor would, from V = F'^-1 U and the small matrix S + V'V. */
#ifndef PD_GRID_SOLVE_H
#define PD_GRID_SOLVE_H

#include "linalg/mpi/grid.h"
#include "linalg/newton.h"

typedef struct {
    /* What the factor is of. Its eta is 0 where it cannot be corrected. */
    double eta, *weight; /* of each candidate */
    int64_t rows_version, candidates_version;

    int most_changes;
    PdColumns changed;
    double *change, *small, *solution, *product;
    int *pivots, *changes, *sent, *sent_before, *received, *received_before;
} PdGridSolver;

/* Local. A failure is left in the arena. */
void pd_grid_solver_allocate(PdGridSolver *self, PdArena *arena, const PdGrid *grid,
                             PdEngine *engine);
double pd_grid_solver_bytes(int m);

/* Collective. Notes that the grid's factor is now of `system`. */
pardal_code pd_grid_solver_follow(PdGridSolver *self, PdArena *arena, const PdNewtonSystem *system);
/* Collective. Solves the system that was factored. */
void pd_grid_solve(const PdGrid *grid, PdComm *comm, double *x);
/* Collective. Solves a later one. False, with x as it was, if that needs a factor of its own. */
bool pd_grid_solve_changed(PdGridSolver *self, const PdGrid *grid, const PdNewtonSystem *system,
                           double *x);

#endif
