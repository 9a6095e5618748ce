/* A Cholesky factor L that is updated as rows come and go. Its rows are cut into panels.
 *
 * It carries one right-hand side, kept solved forward through every change, so a solve is only a
 * backward pass. All local. */
#ifndef PD_FACTOR_H
#define PD_FACTOR_H

#include "base/arena.h"
#include "base/stop.h"

/* A block of 128 KB stays in the second-level cache. */
enum { PD_FACTOR_PANEL = 128, PD_FACTOR_BLOCK = PD_FACTOR_PANEL * PD_FACTOR_PANEL };

typedef struct {
    int first, height; /* its rows; a panel may be empty */
    /* One block for each panel up to itself: column-major, PD_FACTOR_PANEL square. */
    double *blocks;
    int first_gap, end_gap; /* during a removal, its part of `gaps` */
    double *spill;          /* and its rows of the removed columns */
} PdFactorPanel;

typedef struct {
    PdArena arena;
    int order, capacity;
    int *index; /* the row of the matrix behind each row of L */
    PdFactorPanel *panels;
    int panel_count, panels_allocated;
    double *forward; /* L^-1 rhs */
    double *cross, *corner, *work;
    int *gaps;
    double flops;
} PdFactor;

/* A symmetric matrix plus a diagonal, by index. */
typedef struct {
    double *const *rows;
    const double *ridge;
} PdSymmetricRows;

/* A failure is left in its arena. */
void pd_factor_reserve(PdFactor *self, int capacity);
double pd_factor_bytes(double order, double capacity);
void pd_factor_clear(PdFactor *self);

/* Appends the indices that the caller has listed, up to `order` in all, and takes a new right-hand
 * side, by index. If the matrix is not positive definite, or this rank wants to stop, it is
 * cleared. */
pardal_code pd_factor_extend(PdFactor *self, int order, PdSymmetricRows matrix, const double *rhs,
                             PdStop *stop);
/* Takes out the rows that are not `kept`, which it spoils. */
void pd_factor_remove(PdFactor *self, bool *kept);

/* Gives the solution's entries from `first`, which need only the end of L. */
void pd_factor_solve(PdFactor *self, int first, double *x);
/* Makes `amount` times column k of the matrix a part of the right-hand side. */
void pd_factor_add_column(PdFactor *self, int k, double amount);

static inline double *pd_factor_block(const PdFactorPanel *panel, int64_t index) {
    return panel->blocks + index * PD_FACTOR_BLOCK;
}

#endif
