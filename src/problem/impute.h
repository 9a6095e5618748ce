/* Filling the gaps of A for one call of the library: in rows of weight 0 always, and in the others
 * with --impute mean. */
#ifndef PD_IMPUTE_H
#define PD_IMPUTE_H

#include "base/options.h"
#include "problem/problem.h"

/* A caller's columns are filled in a copy. Genotypes only get their means. */
typedef struct {
    PdArena arena;
    PdMatrix given;
    int threads; /* that packed it */
} PdImputation;

/* Local. Whether gaps in rows in use are filled too. */
bool pd_imputes_by_mean(const PdProblem *problem, const PdOptions *options, const PdRecord *fit);

/* Collective, once the samples are settled; adds to their facts. `fit` is the one to be verified,
 * or NULL. Call pd_impute_end whatever this returns. */
pardal_code pd_impute_begin(PdImputation *imputation, PdProblem *problem, const PdOptions *options,
                            const PdRecord *fit);
/* Collective, after that. Until the end, holds bytes of 0, 1 and 2 as genotypes. That costs about
 * four passes over them, which one lambda does not repay. */
pardal_code pd_pack_if_counts(PdImputation *imputation, PdProblem *problem,
                              const PdOptions *options);
/* Local. */
void pd_impute_end(PdImputation *imputation, PdProblem *problem);

#endif
