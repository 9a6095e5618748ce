/* What a sweep is asked about one vector, and its answer. */
#ifndef PD_PROBE_H
#define PD_PROBE_H

#include "model/fit.h"
#include "screening/scores.h"

typedef struct {
    const PdFit *fit;
    PdScores *scores;
    double lambda;
    const double *theta;    /* this rank's share, already projected off the free columns */
    PdInfeasibility excess; /* the answer, over all n columns */
} PdProbe;

#endif
