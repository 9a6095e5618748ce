/* A preconditioner for groups. Each active group adds one rank-one column, whose weight grows with
 * eta, and many others, whose weights do not. This takes the others as a diagonal, and inverts the
 * stiff ones by Woodbury's identity. Rank-one columns turn slowly, so it keeps old float32 copies
 * of them, and its factor is only updated as groups come and go, whatever eta. On more ranks that
 * factor would take most of the time, and a spread inverse takes its place. All collective. */
#ifndef PD_STIFF_H
#define PD_STIFF_H

#include "linalg/spread_inverse.h"

typedef struct {
    PdArena arena, copies; /* the second lasts until the columns are renewed */
    void *woodbury;
    PdNewtonSystem system;
    double *row_scale, *unit; /* the loss's, and 1, over the root of the diagonal */
    double *weight, *kept_weight, *column;
    int64_t *id;
    PdColumn *kept; /* per candidate, like `kept_weight`, which is 0 without one */
    int64_t candidates_version;

    bool is_spread;
    PdSpreadInverse inverse;
    double first_eta;
    int64_t *place_of; /* per candidate, 1 + its place among the inverse's columns; or 0 */
    bool *present;     /* per column of the inverse */

    int64_t regret; /* CG's iterations beyond those of a new preconditioner */
} PdStiff;

/* Local, and the same on all ranks. Whether it is likely to repay its cost and fits the memory. */
bool pd_stiff_suits(const PdNewtonSystem *system, int ranks);
/* The same. What it would add to an iteration of CG on so many ranks. */
double pd_stiff_cost(const PdNewtonSystem *system, int ranks);
pardal_code pd_stiff_follow(PdStiff *self, const PdNewtonSystem *system);
/* Leaves x as it is, but for the diagonal, if rounding has spoilt the factor. */
pardal_code pd_stiff_apply(PdStiff *self, double *x);
/* Local. Takes note of a solve that cut the residual by `reduction`. */
void pd_stiff_count(PdStiff *self, int64_t iterations, double reduction);
/* Local. */
void pd_stiff_free(PdStiff *self);

#endif
