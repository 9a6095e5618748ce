/* Predictions as CSV or TSV, in UTF-8. */
#ifndef PD_PREDICTIONS_H
#define PD_PREDICTIONS_H

#include "base/record.h"

/* Local. Whether this is a prediction, and its format, or else the name, asks for a table. */
bool pd_is_for_csv(const char *path, const PdRecord *record);

/* Collective. One line for each sample and, for a path, each lambda. */
pardal_code pd_write_predictions(PdComm *comm, const char *path, const PdRecord *prediction);

#endif
