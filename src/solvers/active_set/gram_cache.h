/* Gram matrices kept for other targets. Fits of the same rows to a tall matrix have the same one,
 * and it is most of their work. */
#ifndef PD_GRAM_CACHE_H
#define PD_GRAM_CACHE_H

#include "solvers/active_set/candidates.h"

typedef struct {
    uint64_t key;    /* of the rows' scale, and of each column with its shift and scale */
    double *entries; /* whole on every rank, by ascending ID */
} PdCachedGram;

/* Enough for a fit and its folds in hand. The oldest makes way. */
enum { PD_CACHED_GRAMS = 12 };

typedef struct {
    PdArena arena;
    double memory; /* that it may take; the same on all ranks */
    PdCachedGram grams[PD_CACHED_GRAMS];
    int64_t kept, reused;
} PdGramCache;

/* Collective. As pd_gram_whole, for the candidates' matrix. */
pardal_code pd_gram_through_cache(PdGramCache *cache, PdCandidates *candidates, PdGramRows *scratch,
                                  const PdGramMatrix *gram, PdStop *stop);

#endif
