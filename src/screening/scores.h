/* What the sweeps have found for one fit. */
#ifndef PD_SCORES_H
#define PD_SCORES_H

#include "model/fit.h"
#include "problem/problem.h"

/* When the first block outside the working set is expected to enter; see study/foresight.h. */
typedef struct {
    double lambda; /* of the scores that chose the set */
    double reach;  /* from there, in log lambda; not positive if it is unknown */
    double trust;
    bool has_failed, cuts_batch;
} PdForecast;

typedef struct {
    const PdMatrix *a; /* as the fit has it; genotypes may have means of its own */
    bool swept;
    double *unit;  /* per local column: 1 / its standard deviation; NULL without standardising */
    double *ratio; /* per local block: above 1, its share of the dual constraint; below, its rank */
    PdForecast forecast;
} PdScores;

/* Local. */
static inline PdScores pd_scores_allocate(PdArena *arena, const PdProblem *problem,
                                          const PdModel *model) {
    return (PdScores){.a = &problem->a,
                      .unit =
                          model->standardize ? pd_allocate_reals(arena, problem->a.local) : NULL,
                      .ratio = pd_allocate_reals(arena, pd_block_count(problem))};
}

#endif
