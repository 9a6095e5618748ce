/* Reading what takes one value per sample. */
#ifndef PD_SAMPLE_DATA_H
#define PD_SAMPLE_DATA_H

#include "io/data.h"

/* Collective. Gives the problem its IDs, target, weights, folds, covariates, offset and split, and
 * refuses those that could not be settled. `table_target` is from pd_open_problem_file; `fit` may
 * be NULL. */
pardal_code pd_load_samples(PdReading *reading, const PdData *table_target, const PdRecord *fit);

#endif
