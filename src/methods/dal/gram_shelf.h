/* Gram matrices kept for other targets. Fits of the same rows to a tall matrix have the same one,
 * and it is most of their work. */
#ifndef PD_GRAM_SHELF_H
#define PD_GRAM_SHELF_H

#include "methods/dal/core.h"

typedef struct {
    uint64_t key;    /* of the rows' scale, and of each column with its shift and scale */
    double *entries; /* whole on every rank, by ascending ID */
} PdShelvedGram;

/* Enough for a fit and its folds in hand. The oldest makes way. */
enum { PD_SHELVED_GRAMS = 12 };

typedef struct {
    PdArena arena;
    double memory; /* that it may take; the same on all ranks */
    PdShelvedGram grams[PD_SHELVED_GRAMS];
    int64_t kept, reused;
} PdGramShelf;

/* Collective. As pd_core_compute from the first seat, but through the shelf. */
pardal_code pd_core_compute_shared(PdCore *core, const PdSet *set, PdStop *stop,
                                   PdGramShelf *shelf);

#endif
