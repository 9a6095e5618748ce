#ifndef PD_GENERATE_H
#define PD_GENERATE_H

#include "base/options.h"
#include "base/record.h"

/* Collective. Writes the test problem that the options describe, a panel of columns at a time. */
pardal_code pd_generate(PdComm *comm, const char *path, const PdOptions *options, PdRecord *report);

#endif
