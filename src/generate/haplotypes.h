/* The variants of a simulated cohort. Each of the 2m haplotypes carries a uniform number, and has
 * a variant's allele if that is under the variant's frequency. From one variant to the next some
 * draw a new number, and at the start of a linkage block all do. All local. */
#ifndef PD_HAPLOTYPES_H
#define PD_HAPLOTYPES_H

#include "generate/recipe.h"
#include "io/fileset_writer.h"

typedef struct {
    const PdRecipe *recipe;
    int16_t *numbers;
    int64_t at; /* the column that they are for; -1 at first */
} PdHaplotypes;

PdHaplotypes pd_haplotypes_allocate(PdArena *arena, const PdRecipe *recipe);

/* A column's calls, packed as in a .bed file. It is quickest to draw columns in order. */
void pd_draw_calls(PdHaplotypes *haplotypes, int64_t column, uint8_t *calls);
/* Makes each of them missing, with the recipe's chance. */
void pd_lose_calls(const PdRecipe *recipe, int64_t column, uint8_t *calls);

PdVariantAt pd_cohort_variant; /* of a recipe */

#endif
