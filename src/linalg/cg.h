#ifndef PD_CG_H
#define PD_CG_H

#include "linalg/back_end.h"

/* Collective. pd_cg's solve, with a choice of preconditioner and a limit on iterations. */
pardal_code pd_cg_iterate(void *state, PdArena *arena, const PdNewtonSystem *system, bool diagonal,
                          int64_t limit, double *x, PdNewtonOutcome *outcome);

/* m iterations suffice in exact arithmetic only. */
static inline int64_t pd_cg_limit(const PdNewtonSystem *system) {
    return 10 * (int64_t)system->active.engine->m + 100;
}
void pd_cg_drop_copy(void *state);

#endif
