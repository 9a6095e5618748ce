/* The two methods against which the DAL paper measures itself, for the plain lasso. */
#ifndef PD_BASELINES_H
#define PD_BASELINES_H

#include "methods/iterate.h"

extern const PdMethod pd_sparsa, pd_l1ls;

#endif
