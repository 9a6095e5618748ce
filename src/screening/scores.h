/* What the sweeps have found for one fit. */
#ifndef PD_SCORES_H
#define PD_SCORES_H

#include "model/fit.h"
#include "problem/problem.h"

typedef struct {
    const PdMatrix *a; /* as the fit has it; genotypes may have means of its own */
    bool swept;
    double *unit;  /* per local column: 1 / its standard deviation; NULL without standardising */
    double *ratio; /* per local block: above 1, its share of the dual constraint; below, its rank */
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
