/* One pass over A, which tells how far each of several vectors is from dual feasibility. */
#ifndef PD_SWEEP_H
#define PD_SWEEP_H

#include "model/fit.h"

typedef struct {
    PdFit *fit;
    double lambda;
    const double *theta; /* already projected off the free columns */
    PdExcess excess;     /* the answer, over all n columns */
} PdProbe;

/* Collective. The probes of a fit stand together, and its scores become the largest ratios among
 * them. The first sweep of a session also checks A, takes its checksum and makes the byte copy;
 * the first of a fit finds its units. */
pardal_code pd_sweep(PdSession *session, PdProbe *probes, int count);

/* Local, and the same on all ranks. What a sweep costs, in columns of A read by all ranks. */
double pd_sweep_cost(const PdSession *session);

#endif
