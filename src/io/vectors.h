/* From a source's vector to b, weights or labels. All local; NULL after a failure. */
#ifndef PD_VECTORS_H
#define PD_VECTORS_H

#include "base/record.h"
#include "io/scope.h"
#include "io/source.h"

const double *pd_vector_reals(PdScope *scope, const PdVector *vector);
/* `first` is the place of the vector's first entry, for messages. */
const int64_t *pd_vector_labels(PdScope *scope, const PdVector *vector, int64_t first);

/* A categorical of two named classes gives its codes, and their names go into `provenance`. */
const double *pd_vector_target(PdScope *scope, const PdVector *vector, PdRecord *provenance);

#endif
