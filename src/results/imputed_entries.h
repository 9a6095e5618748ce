/* What a prediction filled in, among the columns that it needed. */
#ifndef PD_IMPUTED_ENTRIES_H
#define PD_IMPUTED_ENTRIES_H

#include "base/options.h"
#include "results/support.h"

/* Doubles, to be summed over the ranks. */
typedef struct {
    const PdSupport *support;
    double *is_counted, *by_place; /* for each place in the support */
    double *by_row;
} PdImputedEntries;

/* Local. */
PdImputedEntries pd_take_imputed_entries(PdArena *arena, const PdSupport *support, int m);
/* Local. Counts the gaps of this place's column, which is in memory, unless it has already. */
void pd_count_imputed(const PdImputedEntries *imputed, int64_t place, const PdMatrix *a,
                      int64_t local);

/* Collective. Adds the counts to the report, notes the variants that have no call in the support,
 * and warns of samples that have none. In a cohort that was read for scoring, those get NaN in
 * `z`, which has `count` rows of m. */
pardal_code pd_report_imputed(const PdImputedEntries *imputed, PdProblem *problem,
                              const PdOptions *options, double *z, int64_t count, PdRecord *report);

#endif
