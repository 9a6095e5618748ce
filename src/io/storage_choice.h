/* Whether a job fits in memory, and whether A is loaded or stays in its file. */
#ifndef PD_STORAGE_CHOICE_H
#define PD_STORAGE_CHOICE_H

#include "io/reading.h"

/* Collective. Refuses a job that fits in no storage that the options allow. `entries` are those
 * that this rank stores, if A is sparse. It may leave a refusal to pd_choose_storage. */
pardal_code pd_check_memory(PdReading *reading, double entries);

/* Collective. Leaves A on disk, if the options or its size ask for that, and says which and why. */
pardal_code pd_choose_storage(PdReading *reading, double entries);

#endif
