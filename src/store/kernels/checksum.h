/* The checksum of a column: of all m entries, as float64 if they are stored so, and else as
 * float32. Results record it, so it must never change, nor depend on the kind of matrix.
 *
 * Its state is 64 bytes. For each 64 bytes of entries, each 128-bit quarter turns right by a byte,
 * and the new bytes are added as 64-bit words. */
#ifndef PD_CHECKSUM_H
#define PD_CHECKSUM_H

#include "store/kernels/entry.h"

enum { PD_CHECKSUM_BYTES = 64 };

/* Only the last call for a column may give less than a multiple of 64 bytes. */
void pd_checksum_absorb(uint64_t state[8], const void *data, size_t bytes);
uint64_t pd_checksum_finish(const uint64_t state[8]);

/* From the stored values alone, as zeros only turn the state. */
uint64_t pd_checksum_of_stored(const PdColumn *column, int m, bool as_float64);

#endif
