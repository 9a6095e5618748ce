/* A source as the supplier of a matrix that stays on disk. */
#ifndef PD_SUPPLY_H
#define PD_SUPPLY_H

#include "io/reading.h"

/* Local. Leaves this rank's columns in the file. The problem closes the supplier. */
pardal_code pd_supply_from_source(PdProblem *problem, const PdPlacement *placement);

#endif
