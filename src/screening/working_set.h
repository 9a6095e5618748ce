/* The columns on which a method works, as the model sees them. They stay where they lie in A,
 * unless one rank has too many of them: then some are lent to the others. */
#ifndef PD_WORKING_SET_H
#define PD_WORKING_SET_H

#include "model/fit.h"
#include "model/state.h"
#include "screening/lending.h"

typedef struct {
    PdArena arena;
    PdFit *fit;
    PdShare home; /* this rank's columns of A that are in the set */
    int64_t *home_block, *home_column;
    double *home_values;
    PdShare own; /* those that this rank works on */
    PdLoans loans;
    bool whole; /* it holds all of A, unscaled */
    int64_t total_columns, total_blocks, version;
    double mean_norm_squared;
} PdWorkingSet;

enum { PD_ALL_BLOCKS = -1 };

/* Collective. The free columns, the support of `keep`, and the `extra` best-scoring other blocks,
 * each scaled to unit norm; or, for PD_ALL_BLOCKS, all of A as it is. Spoils the fit's scores. */
pardal_code pd_working_set_build(PdWorkingSet *set, PdFit *fit, const PdState *keep, int64_t extra);
/* Collective. The free columns alone, which are also checked and given to the fit. */
pardal_code pd_working_set_of_free_columns(PdWorkingSet *set, PdFit *fit);
void pd_working_set_free(PdWorkingSet *set);

/* Collective. How many blocks outside the set break the dual constraint, by the fit's scores. */
int64_t pd_count_violators(const PdWorkingSet *set);

/* Collective. Between a state and one coefficient per own column. What the set lacks is dropped. */
void pd_working_set_load(PdWorkingSet *set, const PdState *state, double *w);
pardal_code pd_working_set_store(PdWorkingSet *set, const double *w, PdState *state);

/* Local. out = A' vector, over the own columns. */
void pd_working_set_dots(const PdWorkingSet *set, const double *vector, double *out);
/* Collective. z = A w. */
void pd_working_set_apply(const PdWorkingSet *set, const double *w, double *z);
/* Local. The penalty's prox, with the intercept passed through. */
void pd_working_set_prox(const PdWorkingSet *set, double step, const double *base,
                         const double *offset, double *w);

#endif
