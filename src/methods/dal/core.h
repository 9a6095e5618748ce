/* The core of a working set: its support and the columns that may soon join it, with their Gram
 * matrix, whose rows are dealt among the ranks. It outlasts the set, and only the rows of new
 * columns are computed. Each column of the core has a seat, the same on all ranks. All collective.
 */
#ifndef PD_CORE_H
#define PD_CORE_H

#include "methods/set.h"
#include "store/gram_block.h"

typedef struct {
    PdArena arena;
    int count, capacity;
    int64_t *id;
    int64_t *own;    /* this rank's column of the set, or -1 */
    double *l1, *l2; /* l1 is -1 for a coefficient that neither a penalty nor a bound holds */

    /* The Gram matrix under `row_scale`. A seat's row is NULL but on the rank that holds it. */
    double **rows, *diagonal, *row_scale;
    int *holder, *held; /* each seat's rank, and each rank's count */
    /* The ranks that hold rows. While the core is small, that is rank 0 alone, since messages would
     * cost more than the work that they share. */
    PdComm *team, alone;
    double *gram; /* this rank's rows, in the order of their seats */

    double *values; /* room for two per seat, and two more */
    int *new_seat;  /* after pd_core_keep, where each old seat went; -1 if its column left */
    PdGramBlock block;

    int64_t set_version;
    bool *is_seated; /* per column of the set */
} PdCore;

/* Finds the core's columns in a new set. Those that it lacks get `own` -1 on every rank. */
pardal_code pd_core_follow(PdCore *core, PdComm *comm, const PdSet *set);
/* Keeps the seats for which `values` is positive, in their order. Local, and the same on all. */
void pd_core_keep(PdCore *core);
/* Seats these columns of this rank, with no rows of the Gram matrix yet. If that changes the team,
 * all rows are lost. */
pardal_code pd_core_join(PdCore *core, const PdFit *fit, const PdSet *set, const int64_t *columns,
                         int64_t count);
/* Computes the rows of the seats from `first`, unless a stop is agreed meanwhile. */
pardal_code pd_core_compute(PdCore *core, const PdSet *set, int first, PdStop *stop);

/* Local. Between one value per column of the set, and one per seat; 0 for other ranks' seats. */
void pd_core_collect(const PdCore *core, const double *by_column, double *by_seat);
void pd_core_hand_out(const PdCore *core, const double *by_seat, double *by_column);

void pd_core_free(PdCore *core);

#endif
