/* What a sweep is asked about one vector, and its answer. */
#ifndef PD_DUAL_CANDIDATE_H
#define PD_DUAL_CANDIDATE_H

#include "model/fit.h"
#include "screening/scores.h"

typedef struct {
    const PdFit *fit;
    PdScores *scores;
    double lambda;
    const double *theta;           /* this rank's share, already projected off the free columns */
    PdInfeasibility infeasibility; /* the answer, over all n columns */
} PdDualCandidate;

#endif
