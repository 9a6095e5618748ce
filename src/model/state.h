/* A solution, apart from any working set. All local. */
#ifndef PD_STATE_H
#define PD_STATE_H

#include <stdbool.h>

#include "base/arena.h"

typedef struct {
    PdArena arena;
    /* This rank's non-zeros, on the scale of the user's columns. */
    int64_t count;
    int64_t *block, *column;
    double *value;

    /* The same on all ranks. */
    double intercept;
    double centred_intercept; /* that of the centred model, which a large mean does not blur */
    double loss, penalty;     /* the objective is loss + lambda penalty */
    int covariate_count;
    double *covariates; /* their coefficients */
    double held_out_error;
    int64_t nonzeros;

    /* Where a method left off. alpha is NULL for a solution that came from elsewhere. */
    double *alpha;
    double lambda, eta;
} PdState;

/* Replaces the lists by empty ones with room for `count`, the covariates by zeros, and alpha by m
 * zeros unless m is 0. */
pardal_code pd_state_reset(PdState *state, int64_t count, int m);
void pd_state_append(PdState *state, int64_t block, int64_t column, double value);
/* With m = 0, leaves alpha behind. */
pardal_code pd_state_copy(PdState *to, const PdState *from, int m);
void pd_state_free(PdState *state);

static inline double pd_state_objective(const PdState *state, double lambda) {
    return state->loss + lambda * state->penalty;
}

#endif
