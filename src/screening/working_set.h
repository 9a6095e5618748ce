/* Choosing the columns for a solver, and moving solutions on and off them. All collective. */
#ifndef PD_WORKING_SET_H
#define PD_WORKING_SET_H

#include "model/state.h"
#include "screening/by_columns.h"
#include "screening/by_rows.h"
#include "screening/scores.h"
#include "screening/work.h"
#include "store/disk.h"

typedef struct {
    PdArena arena;
    const PdFit *fit;
    PdFit laid_out;   /* the fit, in the row space of the set's layout */
    PdSet set;        /* its part is what this rank works on */
    PdSetPart owned;  /* this rank's columns of A that are in the set */
    int64_t favoured; /* so many of its blocks come first, and are free or in the support */
    int64_t *owned_block;
    const int64_t *owned_column;
    int64_t *free_place;  /* of each among the fit's free columns; or -1 */
    double *owned_values; /* for each, one for each output */
    double *spare_intercepts;
    PdHold hold;       /* of those, if A is on disk */
    double copy_bytes; /* what copies for another layout would take; NaN if there is no room */

    bool is_by_rows;
    PdRowLayout rows;
    PdRedistribution redistribution;
} PdWorkingSet;

enum { PD_ALL_BLOCKS = -1 };

/* Gives the fit its free columns, once they are checked. */
pardal_code pd_find_free_columns(PdFit *fit, const PdProblem *problem, PdWork *work);

/* The free columns, the support of `keep`, and the `extra` best-scoring other blocks, each scaled
 * to unit norm; or, for PD_ALL_BLOCKS, all of A as it is. Spoils the scores. On disk it takes fewer
 * where memory is short. */
pardal_code pd_working_set_build(PdWorkingSet *working, const PdProblem *problem, PdWork *work,
                                 const PdFit *fit, PdScores *scores, const PdState *keep,
                                 int64_t extra);
/* After that. Adds to `sent` the columns that this rank sends, whole or in part. */
pardal_code pd_working_set_lay_out(PdWorkingSet *working, PdWork *work, bool by_rows, int64_t n,
                                   int64_t *sent);
void pd_working_set_free(PdWorkingSet *working);

/* Local. How many of this rank's blocks outside the set break the dual constraint. */
int64_t pd_count_violators(const PdWorkingSet *working, const PdProblem *problem,
                           const PdScores *scores);

/* In set_values.c. Between a state and the set's coefficients. What the set lacks is dropped. */
void pd_working_set_load(PdWorkingSet *working, PdWork *work, const PdState *state, double *w);
/* The intercepts and the count wait for the sums of the fit's shares. A failure is this rank's own.
 */
pardal_code pd_working_set_store_later(PdWorkingSet *working, const double *w, bool with_alpha,
                                       PdState *state, double *nonzeros);

#endif
