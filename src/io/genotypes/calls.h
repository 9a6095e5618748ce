/* Between hard calls, coded as in a .bed, and dosages. Local. */
#ifndef PD_GENOTYPES_CALLS_H
#define PD_GENOTYPES_CALLS_H

#include "store/arrays.h"

void pd_calls_to_dosages(const uint8_t *calls, int64_t m, uint16_t *dosages);
/* As plink2 does by default, this calls only a dosage within 0.1 of a whole number. */
void pd_dosages_to_calls(const uint16_t *dosages, int64_t m, uint8_t *calls);

#endif
