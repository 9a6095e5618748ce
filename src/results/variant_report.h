/* What a prediction says of how its variants were found. */
#ifndef PD_VARIANT_REPORT_H
#define PD_VARIANT_REPORT_H

#include "results/support.h"

/* Collective. `effects` has, for each place in the support, this rank's sum of |w| over the
 * solutions in use; it is changed. Counts and warns, and refuses where no variant was found, or
 * one is missing and may not be imputed. */
pardal_code pd_report_variants(PdComm *comm, const PdOptions *options, const PdSupport *support,
                               double *effects, bool imputes, PdRecord *report);

#endif
