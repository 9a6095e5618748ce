/* A result's relaxed fit in place of its own. Local. */
#ifndef PD_RELAXED_H
#define PD_RELAXED_H

#include "base/record.h"

/* A copy of `fit` whose own coefficients are the relaxed ones. Destroy it whatever this returns. */
pardal_code pd_copy_as_relaxed(const PdRecord *fit, PdRecord **copy);

#endif
