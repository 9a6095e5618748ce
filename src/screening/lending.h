/* Evens out a working set whose columns lie mostly on few ranks, by lending copies to the rest. */
#ifndef PD_LENDING_H
#define PD_LENDING_H

#include "base/comm.h"
#include "model/penalty.h"
#include "store/columns.h"

/* One rank's part of a working set. On rank 0 the intercept's column follows the last block. */
typedef struct {
    PdColumns columns;
    int64_t *id;          /* the global index; n for the intercept */
    double *norm_squared; /* under the sample weights */
    PdBlocks blocks;
    int64_t *start;
    double *l1, *l2;
} PdShare;

PdShare pd_share_take(PdArena *arena, PdEngine *engine, int64_t columns, int64_t blocks,
                      bool grouped);
void pd_share_append(PdShare *share, const void *data, double shift, double scale, int64_t id,
                     double norm_squared);
/* Makes a block of the columns appended since the last one. */
void pd_share_close_block(PdShare *share, double l1, double l2);

static inline int64_t pd_share_penalised_columns(const PdShare *share) {
    return pd_block_start(share->blocks.start, share->blocks.count);
}

/* Who has which column. With no loans, `order` is NULL. */
typedef struct {
    int64_t *order; /* the home columns, by borrower */
    int *sent, *sent_before, *received, *received_before;
    double *buffer;
} PdLoans;

/* Collective. Deals the blocks of `home` round the ranks, the first `favoured` of each rank (its
 * support) before the others, if either kind is spread unevenly. Otherwise `own` is `home`. */
pardal_code pd_lend(PdComm *comm, PdArena *arena, const PdShare *home, int64_t favoured,
                    PdShare *own, PdLoans *loans);

/* Collective. Move one value per column. */
void pd_loans_send(PdComm *comm, const PdLoans *loans, const PdShare *home, const double *at_home,
                   double *at_own);
void pd_loans_return(PdComm *comm, const PdLoans *loans, const PdShare *home, const double *at_own,
                     double *at_home);

#endif
