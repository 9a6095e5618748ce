/* The Newton system of DAL, (I + eta R A+ W A+' R) x = rhs, and the ways to solve it.
 * R is the loss's row scale, and W the weights that the penalty gives the active columns A+. */
#ifndef PD_BACK_END_H
#define PD_BACK_END_H

#include "base/stop.h"
#include "store/columns.h"

/* The id of a column that stands for a group's rank-one term, and is new in every system. */
enum { PD_RANK_ONE_COLUMN = -1 };

typedef struct {
    PdComm *comm;
    double eta;
    const double *row_scale;

    /* This rank's active columns. */
    PdColumns active;
    const double *weight;
    const int64_t *id;       /* the same id is the same column, but for PD_RANK_ONE_COLUMN */
    const double *magnitude; /* of its coefficient: the larger, the less likely to leave */

    /* The list that they were drawn from, with weight 0 for the inactive. */
    const PdColumns *candidates;
    const PdColumn *rounded_candidates; /* as pd_round_columns has made them, or NULL */
    const double *candidate_weight;
    const int64_t *candidate; /* each active column's place in it, or PD_RANK_ONE_COLUMN */

    /* For one that is rank-one or has no group, the place of the first that it stands for; else -1.
     */
    const int64_t *stands_for;

    /* The same on all ranks. A version changes whenever what it describes does. */
    int64_t total, rank_one_count, candidate_total;
    int64_t matrix_version, rows_version, candidates_version;
    double column_cost;   /* of a product with a typical column, in dense entries */
    double column_bytes;  /* of one, as it is stored */
    double residual_goal; /* for an iterative back end */
    /* Whether eta is so small that float32's rounding, times eta, still leaves a good step. */
    bool tolerates_single;
    bool on_path;       /* very many systems will follow, each close to the last */
    bool nearly_done;   /* so few systems will follow that no set-up can be spread over them */
    double spare_bytes; /* for an optional copy of the columns */

    PdStop *stop;
} PdNewtonSystem;

typedef struct {
    bool broke_down; /* rounding made the matrix indefinite; a smaller eta will cure it */
    bool in_single;  /* this rank multiplied in float32 */
    int ranks;       /* that took part in CG */
    double residual;
    int64_t iterations;
} PdNewtonOutcome;

/* Nominal nanoseconds. They come from sizes, never from a clock, so all ranks choose alike. */
typedef struct {
    double now;    /* this system, given what the back end has kept */
    double steady; /* a later one with few changes */
    double bytes;
} PdNewtonCost;

/* All collective. `state` starts as `state_size` zero bytes, and its arrays come from `arena`.
 * x holds the right-hand side and then a solution, each the same on every rank. */
typedef struct {
    const char *name;
    size_t state_size;
    pardal_code (*solve)(void *state, PdArena *arena, const PdNewtonSystem *system, double *x,
                         PdNewtonOutcome *outcome);
    pardal_code (*cost)(void *state, PdArena *arena, const PdNewtonSystem *system,
                        PdNewtonCost *cost);
    void (*release)(void *state); /* may be NULL */
    /* Local. What it takes on a rank, for m rows and so many active columns. */
    double (*bytes)(int m, double active, int ranks);
} PdBackEnd;

extern const PdBackEnd pd_woodbury, pd_cholesky, pd_scalapack, pd_cg;

#endif
