/* The layout of a working set in which columns stay whole. If they lie mostly on few ranks, copies
 * of some are redistributed to the rest.
 * All collective. */
#ifndef PD_BY_COLUMNS_H
#define PD_BY_COLUMNS_H

#include "solvers/set.h"
#include "store/lending.h"

/* Who has which column. With no loans, `order` is NULL. */
typedef struct {
    int64_t *order; /* the owned columns, by borrower */
    PdRoutes routes;
    double *buffer;
} PdLoans;

/* Deals the blocks of `owned` round the ranks, the first `favoured` of each rank (its support)
 * before the others, if either kind is spread unevenly. Otherwise `assigned` is `owned`. */
pardal_code pd_balance(PdComm *comm, PdArena *arena, const PdModel *model, const PdSetPart *owned,
                       int64_t favoured, PdSetPart *assigned, PdLoans *loans);

/* Move one value per column. */
void pd_loans_send(PdComm *comm, const PdLoans *loans, const PdSetPart *owned,
                   const double *by_owner, double *by_borrower);
void pd_loans_return(PdComm *comm, const PdLoans *loans, const PdSetPart *owned,
                     const double *by_borrower, double *by_owner);

#endif
