/* Unpenalised variables beside A, and the offset. Text becomes one indicator for each level. */
#ifndef PD_COVARIATES_H
#define PD_COVARIATES_H

#include "base/options.h"
#include "problem/problem.h"

/* Each fit keeps a dense column for each, and a Newton system has the square of this. */
enum { PD_MOST_COVARIATES = 2000 };

/* Collective. Each copies rank 0's values, one per row. NaN is a missing value. */
pardal_code pd_set_variables(PdProblem *problem, const PdVariable *variables, int count);
pardal_code pd_set_offset(PdProblem *problem, const double *offset);
pardal_code pd_set_validation(PdProblem *problem, const double *held_out);
/* The same for any role, unless the `code` of some rank's check has failed. */
pardal_code pd_keep_role(PdProblem *problem, PdRole role, const double *values, pardal_code code);

/* The columns that the variables become in one model. The lists are on rank 0. */
typedef struct {
    PdArena arena;
    int count;
    const char **names; /* such as "age" and "site=north" */
    struct PdTerm *terms;
    /* The levels that have no column, as the intercept or an earlier variable stands for them. */
    int reference_count;
    const char **references;
    /* On every rank: the columns of the factor that has the most. */
    struct {
        int first, count;
    } widest;
} PdDesign;

/* Collective, once the samples are settled. Free its arena whatever this returns. */
pardal_code pd_design_make(PdDesign *design, PdProblem *problem, const PdOptions *options,
                           bool intercept);
/* On rank 0. Writes the m entries of column j; NaN where one is missing. */
void pd_design_column(const PdDesign *design, int j, int m, double *values);
/* On rank 0. For each row, which of the widest factor's columns has a 1 there; or -1. */
void pd_design_levels(const PdDesign *design, int m, int *level);

/* Collective. Of all per-sample data but the target and the weights; 0 if there are none. */
uint64_t pd_covariates_checksum(PdProblem *problem);

/* Local. The name of the covariate in this place, from 0, if it has none. */
static inline const char *pd_unnamed_covariate(PdArena *arena, int64_t place) {
    return pd_sprintf(arena, "covariate_%lld", (long long)place);
}

/* Local. The name of a level's indicator. */
const char *pd_level_name(PdArena *arena, const PdVariable *variable, int64_t level);

/* In covariate_share.c. */

typedef enum { PD_UNUSED, PD_AS_NUMBERS, PD_AS_LEVELS } PdUse;

/* On rank 0. How `fit` used the variable of this name. */
PdUse pd_use_of(const PdRecord *fit, const char *name);

/* Collective. Adds to z, output after output, what the covariates and the offset give, with row
 * `index` of the fit's coefficients `key`. A row that lacks a value, or has a level that the fit
 * has not seen, is refused unless it may be left out; then it becomes NaN, with a warning if
 * `warns`.
 */
pardal_code pd_add_covariates_and_offset(PdProblem *problem, const PdRecord *fit,
                                         const PdOptions *options, const char *key, int64_t index,
                                         bool warns, double *z);
/* The same for a fit's only row of coefficients, with NaN and no word for such rows. */
pardal_code pd_add_known_covariates(PdProblem *problem, const PdRecord *fit, const char *key,
                                    double *z);

#endif
