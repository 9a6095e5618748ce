/* Going through the variants that files describe, in order. Local. */
#ifndef PD_GENOTYPES_VARIANT_WALK_H
#define PD_GENOTYPES_VARIANT_WALK_H

#include "io/source.h"

typedef struct {
    PdSelection wanted;       /* only these are parsed; what has been visited is taken off */
    PdVariantVisitor visitor; /* may be empty */
    int64_t column;           /* of the next variant, so that one walk can span several files */
} PdVariantWalk;

/* Moves past the next variant, and tells whether it is wanted. */
static inline bool pd_walk_wants_next(PdVariantWalk *walk) {
    PdSelection *wanted = &walk->wanted;
    int64_t column = walk->column++;
    if (wanted->count == 0 || pd_selected(*wanted, 0) != column) return false;
    *wanted = (PdSelection){column + 1, wanted->count - 1, wanted->ids ? wanted->ids + 1 : NULL};
    return true;
}

/* Shows that one to the visitor. */
static inline void pd_walk_visit(const PdVariantWalk *walk, const PdVariant *variant) {
    if (walk->visitor.visit) walk->visitor.visit(walk->visitor.context, walk->column - 1, variant);
}

#endif
