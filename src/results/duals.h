/* The dual points of a track. Each rank keeps its share of their rows, and a fold keeps only the
 * latest, which a round may start from. Every vector here is such a share. */
#ifndef PD_DUALS_H
#define PD_DUALS_H

#include "model/dual_point.h"

typedef struct {
    PdArena arena;
    const PdFit *fit;
    PdSpreadTable table;
    int64_t *point;     /* for each of its rows: whose it is, plus 1 */
    const double *null; /* the dual point at lambda_max */
    /* For each point: it is this multiple of that one; NaN once it has had one of its own. */
    double *null_scale;
} PdDuals;

/* Local. Keeps the latest `kept` of `points`. */
pardal_code pd_duals_open(PdDuals *duals, const PdFit *fit, const double *null, int64_t points,
                          int64_t kept);
/* Local. Point k's becomes `scale` times theta. */
void pd_duals_put(PdDuals *duals, int64_t k, double scale, const double *theta);
/* Local. The same from all rows, as a result has them. */
void pd_duals_restore(PdDuals *duals, int64_t k, const double *recorded);
/* Local. As a result has it. False if it is no longer kept. */
bool pd_duals_get(const PdDuals *duals, int64_t k, double *share);

/* Collective, if all are kept. Puts the first `count` into the record. Unless they are copied to
 * every rank, it borrows them until pd_duals_hand_over. */
void pd_duals_report(const PdDuals *duals, PdComm *comm, int64_t count, bool copies,
                     PdRecord *record);
void pd_duals_hand_over(PdDuals *duals, PdRecord *record);

#endif
