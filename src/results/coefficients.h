/* From solutions, which lie with their columns, to a result's lists of coefficients. */
#ifndef PD_COEFFICIENTS_H
#define PD_COEFFICIENTS_H

#include "model/state.h"
#include "problem/problem.h"

typedef enum { PD_NO_PATH, PD_PATH_ON_RANK_0, PD_PATH_IN_PARTS } PdPathForm;

typedef struct {
    PdState *const *at;
    int64_t count;
    PdState *own;   /* the result's; one of those, unless it is a refit */
    bool are_spent; /* each may give its lists back once they are in the result */
} PdSolutions;

/* Collective. The result's own solution goes to rank 0 in any case. */
pardal_code pd_put_coefficients(PdComm *comm, const PdMatrix *a, PdSolutions solutions,
                                PdPathForm form, PdRecord *record);

#endif
