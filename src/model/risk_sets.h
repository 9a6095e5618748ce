/* Who is at risk when. The event times are numbered through all strata, and each row is at risk in
 * one run of them. All sums over such runs only add, since subtracting running sums would cancel
 * the digits of an era whose risks are small. All local. */
#ifndef PD_RISK_SETS_H
#define PD_RISK_SETS_H

#include "model/loss.h"

typedef struct PdRiskSets {
    int times;
    bool has_late_entry;

    /* For each of all m rows. It is at risk without an event of its own from `first` up to `end`.
     * An event is at the time `end`. */
    int *first, *end;
    bool *is_event;
    double *base; /* its offset, less the largest in its era */

    /* For each time. An era is a run of times that no row links to any other. */
    bool *opens_era;
    int *row;               /* of one of its events */
    int *tied;              /* the number of its events for Efron's method, and 1 for Breslow's */
    double *weight, *shift; /* of its events; and what was taken from their offsets */

    double floor; /* the least that minus the log partial likelihood can be */

    /* Scratch. `risk` has one for each row, and the others so many for each time. */
    double *risk, *sums, *terms, *moments, *tree;
} PdRiskSets;

enum { PD_TIME_SUMS = 2, PD_TIME_MOMENTS = 4 };

/* Of the rows of positive weight. NULL after a failure of the arena. */
PdRiskSets *pd_risk_sets_make(PdArena *arena, const PdRows *rows, bool by_efron);
double pd_risk_sets_bytes(double m);

/* Whether any event has another row at risk beside it that has no event then. */
bool pd_has_comparisons(const PdRiskSets *sets, int m);

/* From one value for each of these rows. For each time, `sums` gets their sum over the rows at risk
 * with no event then; and after all those, their sum over its events. */
void pd_sum_by_time(const PdRows *rows, const double *values, double *sums);
/* The transpose: each row gets the sum of the first terms over the times at which it is at risk
 * with no event, and the second term of its own event. It spoils the terms. */
void pd_sum_by_row(const PdRows *rows, double *terms, double *values);

#endif
