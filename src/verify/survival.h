/* The Cox loss, less its floor, in long double. Sums over a risk set come from a Fenwick tree,
 * which only adds. All local. */
#ifndef PD_AUDITED_SURVIVAL_H
#define PD_AUDITED_SURVIVAL_H

#include "problem/problem.h"

typedef struct PdAuditedTimes PdAuditedTimes;

/* Of the m rows whose weight `s` is positive. NULL after a failure of the arena. */
PdAuditedTimes *pd_audited_times(PdArena *arena, int m, const double *time, const double *s,
                                 const double *offset, const PdSurvival *survival, bool by_efron);
double pd_audited_floor(const PdAuditedTimes *self);
/* Also sets minus the gradient, unless `theta` is NULL. */
double pd_audited_cox(const PdAuditedTimes *self, const double *z, double *theta);
/* The share of pairs in which the row at risk scores at least `margin` more than the event. */
double pd_audited_discordance(const PdAuditedTimes *self, const double *z, double margin);

#endif
