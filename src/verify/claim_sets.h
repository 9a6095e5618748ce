/* Along a path, most blocks matter only to a few claims. Blocks that matter to the same ones are
 * put side by side, so that BLAS multiplies them together, and for no other claim. All local. */
#ifndef PD_CLAIM_SETS_H
#define PD_CLAIM_SETS_H

#include <stdlib.h>

#include "base/vector.h"
#include "store/supplier.h"
#include "verify/audit.h"

/* Where the claims in hand are more than the bits, neighbours share one. */
typedef uint64_t PdClaimSet;
#define PD_ALL_CLAIMS UINT64_MAX

static inline PdClaimSet pd_set_of_claim(const PdAudit *audit, int64_t k) {
    return (PdClaimSet)1 << (k * 64 / audit->count);
}

/* Moves [first, end) on to the next run of neighbours in the set; false if there is none. */
static inline bool pd_next_claims(const PdAudit *audit, PdClaimSet set, int64_t *first,
                                  int64_t *end) {
    while (*end < audit->count && !(set & pd_set_of_claim(audit, *end))) ++*end;
    *first = *end;
    while (*end < audit->count && set & pd_set_of_claim(audit, *end)) ++*end;
    return *end > *first;
}

typedef struct {
    PdClaimSet claims;
    int64_t block;
    int64_t first; /* where its entries start, in a list of the caller's */
} PdListedBlock;

static inline int pd_compare_listed_blocks(const void *left, const void *right) {
    const PdListedBlock *a = left, *b = right;
    if (a->claims != b->claims) return a->claims > b->claims ? 1 : -1;
    return (a->block > b->block) - (a->block < b->block);
}

/* They stay as they are if the file is slow to read in any other order. */
static inline void pd_sort_by_claims(const PdAudit *audit, PdListedBlock *blocks, int64_t count) {
    const PdSupplier *supplier = audit->problem->a.supplier;
    if (!supplier || supplier->is_direct)
        qsort(blocks, (size_t)count, sizeof *blocks, pd_compare_listed_blocks);
}

/* A panel stays in a cache, but has enough columns for BLAS to work well. */
static inline int64_t pd_panel_width(int64_t m) {
    enum { SMALL = 1 << 15, LARGE = 1 << 20, FEWEST = 16, ENOUGH = 48, MOST = 1024 };
    return pd_min(MOST, pd_max(pd_max(FEWEST, SMALL / m), pd_min(ENOUGH, LARGE / m)));
}

#endif
