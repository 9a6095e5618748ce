/* Opening a problem for predicting, which needs only the columns that a result uses. */
#ifndef PD_OPENING_SUPPORT_H
#define PD_OPENING_SUPPORT_H

#include "io/data.h"

/* Collective. As pd_open_problem_file, with the columns that are non-zero anywhere in the result,
 * for any of its targets. */
pardal_code pd_open_for_predicting(PdReading *reading, const PdRecord *result,
                                   PdData *table_target);

#endif
