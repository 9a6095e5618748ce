/* A solution, apart from any working set. All local. */
#ifndef PD_STATE_H
#define PD_STATE_H

#include <stdbool.h>

#include "base/arena.h"

/* How many there are of each. */
typedef struct {
    int outputs, covariates;
    int times; /* of a baseline hazard; 0 on the ranks that keep none */
} PdStateShape;

typedef struct {
    PdArena arena;
    PdStateShape shape;
    /* This rank's non-zeros, on the scale of the user's columns. Those of a column are adjacent. */
    int64_t count;
    int64_t *block, *column;
    int *output; /* NULL if there is only one */
    double *value;

    /* The same on all ranks. The arrays are NULL in a state that was never reset, for zeros. */
    double *intercept;         /* of each output */
    double *centred_intercept; /* those of the centred model, which a large mean does not blur */
    double *covariates;        /* their coefficients: for each, one for each output */
    double *baseline;          /* the cumulative hazard at each event time */
    double loss, penalty;      /* the objective is loss + lambda penalty */
    double held_out_error;
    int64_t nonzeros;

    /* Where a method left off. alpha is NULL for a solution that came from elsewhere. */
    double *alpha;
    double lambda, eta;
} PdState;

/* Replaces the lists by empty ones with room for `count`, the other arrays by zeros, and alpha by m
 * zeros unless m is 0. */
pardal_code pd_state_reset(PdState *state, PdStateShape shape, int64_t count, int m);
void pd_state_append(PdState *state, int64_t block, int64_t column, int output, double value);
/* With m = 0, leaves alpha behind. */
pardal_code pd_state_copy(PdState *to, const PdState *from, int m);
void pd_state_free(PdState *state);

static inline int pd_output_at(const int *output, int64_t k) {
    return output ? output[k] : 0;
}

static inline double pd_state_objective(const PdState *state, double lambda) {
    return state->loss + lambda * state->penalty;
}

#endif
