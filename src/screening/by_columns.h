/* The layout of a working set in which columns stay whole. If they lie mostly on few ranks, copies
 * of some are redistributed to the rest.
 * All collective. */
#ifndef PD_BY_COLUMNS_H
#define PD_BY_COLUMNS_H

#include "solvers/set.h"
#include "store/redistribution.h"

/* Who has which column. If none moves, `order` is NULL. */
typedef struct {
    int64_t *order; /* the owned columns, by receiver */
    PdRoutes routes;
    double *buffer;
    int outputs;
} PdRedistribution;

/* Deals the blocks of `owned` round the ranks, the first `favoured` of each rank (its support)
 * before the others, if either kind is spread unevenly. Otherwise `assigned` is `owned`. */
pardal_code pd_balance(PdComm *comm, PdArena *arena, const PdModel *model, const PdSetPart *owned,
                       int64_t favoured, PdSetPart *assigned, PdRedistribution *redistribution);

/* Move one value per column and output. */
void pd_redistribution_send(PdComm *comm, const PdRedistribution *redistribution,
                            const PdSetPart *owned, const double *by_owner, double *by_receiver);
void pd_redistribution_return(PdComm *comm, const PdRedistribution *redistribution,
                              const PdSetPart *owned, const double *by_receiver, double *by_owner);

#endif
