/* Times to an event, as the Cox loss takes them. */
#ifndef PD_SURVIVAL_H
#define PD_SURVIVAL_H

#include "problem/classes.h"

/* Times that differ by no more than this share are tied, as in R's survival package. */
#define PD_TIME_TOLERANCE 1.5e-8

/* Collective. Copies rank 0's values, one per row; NaN is a missing value. The strata's values are
 * the places of their `names`, or else stand for themselves. All but the events may be NULL. */
typedef struct {
    const double *event, *start, *stratum;
    const char *const *names;
    int64_t name_count;
} PdGivenSurvival;
pardal_code pd_set_survival(PdProblem *problem, PdGivenSurvival given);

/* Local. Makes room for the problem's settled survival data. */
pardal_code pd_survival_allocate(PdProblem *problem);
/* Local, on rank 0. Checks the times and events of the samples in use, and makes tied times equal.
 */
pardal_code pd_settle_survival(const PdSettling *settling);
/* Collective, after that. */
void pd_share_survival(PdProblem *problem);

/* On rank 0. */
const char *pd_stratum_name(PdArena *arena, const PdProblem *problem, double stratum);

#endif
