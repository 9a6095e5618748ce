/* A result of many targets: a record of the run, which owns one for each target. */
#ifndef PD_TARGET_RESULTS_H
#define PD_TARGET_RESULTS_H

#include "base/stop.h"
#include "problem/problem.h"

/* Local. A target that failed, or was not begun, may have none. */
static inline bool pd_has_fit(const PdRecord *result) {
    return !isnan(pd_get_number(result, "n"));
}

/* Local. Whether to predict for all targets of the result, and not for one of them. */
bool pd_predicts_all(const PdRecord *result, const PdOptions *options);
/* Local. All targets were read alike, so this tells how. `result` itself if none of them has a fit.
 */
const PdRecord *pd_first_fit(const PdRecord *result);

/* Local. The target of this name, or the only one; `result` itself if it is of one target alone,
 * and has no other name. */
pardal_code pd_choose_target(const PdRecord *result, const char *name, const PdRecord **chosen);
/* Local. The same, but it must have a fit. Where the data have many targets, a fit with no name may
 * be applied to any of them. `target` is the name of the one that goes with the fit, or NULL. */
pardal_code pd_choose_fit_for(const PdRecord *result, const char *name, bool data_have_targets,
                              const PdRecord **chosen, const char **target);
/* Local. The target of this name, or else one with no name in this place; NULL unless it has a
 * fit. */
const PdRecord *pd_matching_fit(const PdRecord *result, const char *name, int64_t place);

/* Collective. The record of a target that has no fit. Rank 0's reason counts. */
pardal_code pd_note_no_fit(PdProblem *problem, int64_t target, const char *status,
                           const char *reason, PdRecord **record);
/* Local. Puts the status and the counts that the record's targets add up to. */
void pd_sum_up_targets(PdRecord *record, PdStatus stopped);

#endif
