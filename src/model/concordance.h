/* Harrell's concordance, as R's survival package counts it. Local. */
#ifndef PD_CONCORDANCE_H
#define PD_CONCORDANCE_H

#include "model/held_out.h"
#include "model/risk_sets.h"

typedef struct {
    PdRanked *ranked;
    int *place;              /* of each row in the order of the scores */
    int *entering, *leaving; /* for each time, and then each row: lists of rows, plus 1 */
    double *tree;
} PdConcordanceRoom;

/* A failure is left in the arena. */
PdConcordanceRoom pd_concordance_allocate(PdArena *arena, const PdRows *rows);
/* Pairs each event with the rows at risk then that have no event then, by the product of their
 * weights. Returns the share in which the event scores higher, where a tie counts half; NaN if
 * there is no pair. `rows` must be all m. */
double pd_concordance(const PdRows *rows, const double *z, const PdConcordanceRoom *room);

#endif
