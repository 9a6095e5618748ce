/* What a result records of its support's variants. */
#ifndef PD_FITTED_VARIANTS_H
#define PD_FITTED_VARIANTS_H

#include "io/source.h"
#include "results/support.h"

/* What else in the fitted files has a variant's position and its two alleles. A result stores the
 * sum of these, so their values are fixed. */
typedef enum {
    PD_MIRRORED = 1, /* in the other order, as AT>A is to A>AT */
    PD_DUPLICATED = 2,
    PD_MIRRORED_WITHOUT_ID = 4,
    PD_DUPLICATED_WITHOUT_ID = 8,
    PD_ON_OTHER_CODE = 16 /* on X where the variant is on 23, or the like */
} PdTwin;

/* One of each for every place in a support. */
typedef struct {
    PdVariant *variants; /* NULL if the fit was not made on genotypes */
    bool *id_repeats;    /* in the fitted files */
    uint8_t *twins;      /* sets of PdTwin */
} PdFittedVariants;

static inline bool pd_has_variants(const PdProblem *problem) {
    return problem->source && pd_holds_variants(problem->source);
}

/* Local, on rank 0. Adds names, alleles and positions to a fit that lists its path's support. */
pardal_code pd_put_variants(const PdSource *source, PdRecord *fit);

/* Local, on rank 0. The texts are the fit's own. */
PdFittedVariants pd_fitted_variants(PdArena *arena, const PdSupport *support);

/* Collective. Refuses a problem that has other variants than the fit in the places of its support:
 * the same calls may count other alleles. */
pardal_code pd_check_variants(PdProblem *problem, const PdRecord *fit);

#endif
