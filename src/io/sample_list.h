/* Telling a list of samples, as PLINK's --keep takes it, from a table of their values. Local. */
#ifndef PD_SAMPLE_LIST_H
#define PD_SAMPLE_LIST_H

#include "io/data.h"

/* Refuses a table's column that holds the samples' IDs where values were meant. */
void pd_refuse_sample_list(PdReading *reading, const PdData *data, PdIds samples);

#endif
