/* Choosing the columns for a method, and moving solutions on and off them. They stay where they lie
 * in A, unless one rank has too many of them: then some are lent to the others. All collective. */
#ifndef PD_WORKING_SET_H
#define PD_WORKING_SET_H

#include "model/state.h"
#include "screening/balance.h"
#include "screening/scores.h"
#include "screening/work.h"
#include "store/disk.h"

typedef struct {
    PdArena arena;
    const PdFit *fit;
    PdSet set;       /* its part is what this rank works on */
    PdSetPart owned; /* this rank's columns of A that are in the set */
    int64_t *owned_block;
    const int64_t *owned_column;
    int64_t *owned_free, free_count; /* those of them that are unpenalised */
    double *owned_values;
    PdHold hold; /* of those, if A is on disk */
    PdLoans loans;
    int64_t columns_lent;
} PdWorkingSet;

enum { PD_ALL_BLOCKS = -1 };

/* Gives the fit its free columns, once they are checked. */
pardal_code pd_find_free_columns(PdFit *fit, const PdProblem *problem, PdWork *work);

/* Whether so many columns are so few for the rows that a set may as well hold them all. */
bool pd_is_tall(int64_t columns, double rows);

/* The free columns, the support of `keep`, and the `extra` best-scoring other blocks, each scaled
 * to unit norm; or, for PD_ALL_BLOCKS, all of A as it is. Spoils the scores. On disk it takes fewer
 * where memory is short. */
pardal_code pd_working_set_build(PdWorkingSet *working, const PdProblem *problem, PdWork *work,
                                 const PdFit *fit, PdScores *scores, const PdState *keep,
                                 int64_t extra);
void pd_working_set_free(PdWorkingSet *working);

/* How many blocks outside the set break the dual constraint. */
int64_t pd_count_violators(const PdWorkingSet *working, const PdProblem *problem,
                           const PdScores *scores);

/* Between a state and one coefficient per column of the set. What the set lacks is dropped. */
void pd_working_set_load(PdWorkingSet *working, PdWork *work, const PdState *state, double *w);
pardal_code pd_working_set_store(PdWorkingSet *working, const double *w, bool with_alpha,
                                 PdState *state);

#endif
