/* Reading b, weights and labels. All local. */
#ifndef PD_VECTORS_H
#define PD_VECTORS_H

#include "base/record.h"
#include "io/item.h"

/* Entries [first, first + count), from the scope's arena. NULL after a failure. */
double *pd_read_reals(PdHdf *h, const PdItem *item, int64_t first, int64_t count);
int64_t *pd_read_labels(PdHdf *h, const PdItem *item, int64_t first, int64_t count);

/* As pd_read_reals. A categorical of two named classes gives its codes, and their names go into
 * `provenance`. */
double *pd_read_target(PdHdf *h, const PdItem *item, PdRecord *provenance);

#endif
