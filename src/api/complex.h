/* The entry points' work on complex data, which is done on the real form. All collective. */
#ifndef PD_API_COMPLEX_H
#define PD_API_COMPLEX_H

#include "results/support.h"
#include "study/job.h"

/* Local. Whether the problem, or a result that the options start from, is complex. */
bool pd_involves_complex(const PdProblem *problem, const PdOptions *options);

typedef pardal_code PdFitter(PdProblem *problem, const PdOptions *options, PdJobOrder order,
                             PdRecord **result);
pardal_code pd_fit_complex(PdFitter *fit, PdProblem *problem, const PdOptions *given,
                           PdJobOrder order, PdRecord **result);

/* Verifies `fit`, or with its support predicts from it. */
typedef pardal_code PdEvaluator(PdProblem *problem, const PdRecord *fit, const PdSupport *support,
                                const PdOptions *options, PdRecord *report);
/* The samples must be settled. Where nothing is complex, it just calls `evaluate`. */
pardal_code pd_evaluate_any(PdEvaluator *evaluate, PdProblem *problem, const PdRecord *fit,
                            const PdSupport *support, const PdOptions *options, PdRecord *report);

#endif
