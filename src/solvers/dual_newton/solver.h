#ifndef PD_DUAL_NEWTON_H
#define PD_DUAL_NEWTON_H

#include "solvers/iterate.h"

/* The tuned solver, and the published one. They differ in their schedules only. */
extern const PdSolver pd_dual_newton, pd_paper_dual_newton;

/* Their vectors in the row space: the subproblem's eight, and a trial's two. */
enum { PD_DUAL_NEWTON_VECTORS = 10 };

#endif
