/* The two methods against which the DAL paper measures itself, for the plain lasso. */
#ifndef PD_BASELINES_H
#define PD_BASELINES_H

#include "solvers/iterate.h"

extern const PdSolver pd_sparsa, pd_l1ls;

#endif
