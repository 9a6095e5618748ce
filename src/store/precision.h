/* What a matrix would be in a file of the other precision. Local. */
#ifndef PD_PRECISION_H
#define PD_PRECISION_H

#include "store/matrix.h"

/* The checksum that this rank's columns would have in a file of the other precision: float32 for
 * float64, and float64 for all else. False if that could not hold the same numbers, or they cannot
 * be read. */
bool pd_checksum_in_other_precision(const PdMatrix *a, uint64_t *checksum);

#endif
