/* Options and data that do not go with the loss. Local. */
#ifndef PD_COMBINATIONS_H
#define PD_COMBINATIONS_H

#include "base/options.h"
#include "model/loss.h"

/* `problem` may be NULL, to check the options alone. */
pardal_code pd_check_combination(const PdOptions *options, const PdProblem *problem,
                                 const PdLoss *loss);

#endif
