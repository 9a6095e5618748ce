/* A matrix of bytes that are all 0, 1 or 2, such as allele counts, is fitted in two bits an entry.
 * Its columns are then those of genotypes with no missing call, but its traits stay those of the
 * bytes. All local. */
#ifndef PD_PACKED_COUNTS_H
#define PD_PACKED_COUNTS_H

#include "store/matrix.h"

bool pd_may_hold_counts(const PdMatrix *a);
/* Reads A until it meets another value. */
bool pd_holds_counts(const PdMatrix *a);
/* What packing takes from its arena. */
double pd_packing_bytes(const PdMatrix *a, bool in_place);

/* `given` holds counts, and must outlive `packed`. In place, its entries are lost until
 * pd_unpack_counts brings them back. A failure leaves both as they were. */
pardal_code pd_pack_counts(const PdMatrix *given, PdArena *arena, bool in_place, PdMatrix *packed);
/* Takes any matrix. */
void pd_unpack_counts(const PdMatrix *packed, int threads);

#endif
