/* What a column of genotypes stands for. */
#ifndef PD_VARIANT_H
#define PD_VARIANT_H

#include <stdbool.h>

#include "base/arena.h"

typedef struct {
    const char *id, *chromosome;
    const char *allele, *other_allele; /* the column counts the first */
    int64_t position;                  /* 0 or less if it is unknown */
} PdVariant;

/* The variant's texts last only for the call. */
typedef struct {
    void (*visit)(void *context, int64_t column, const PdVariant *variant);
    void *context;
} PdVariantVisitor;

/* All local. */

/* How another variant's alleles relate to a variant's own, from the worst fit to the best. */
typedef enum {
    PD_ALLELES_DIFFER,
    PD_ALLELES_FLIPPED_AND_SWAPPED,
    PD_ALLELES_FLIPPED, /* those of the other strand */
    PD_ALLELES_SWAPPED,
    PD_ALLELES_SAME
} PdAlleleFit;

PdAlleleFit pd_compare_alleles(const PdVariant *own, const PdVariant *other);

/* Whether its letters cannot tell a swap from the other strand, as those of A/T and C/G cannot. */
bool pd_is_ambiguous(const PdVariant *variant);

bool pd_has_id(const PdVariant *variant);
bool pd_has_position(const PdVariant *variant);
/* Takes chr1 for 1, and 23 for X. */
bool pd_is_same_position(const PdVariant *a, const PdVariant *b);
/* Whether it is on the chromosome with this number in humans, such as "23" for X. */
bool pd_is_on_chromosome(const PdVariant *variant, const char *number);
/* Whether one chromosome is a number and the other is not. Only in humans is 23 sure to be X. */
bool pd_is_other_chromosome_code(const PdVariant *a, const PdVariant *b);

typedef struct {
    int64_t key, place;
} PdKeyed;

/* The places of these variants by ascending position, and a last entry of no position. */
const PdKeyed *pd_index_positions(PdArena *arena, const PdVariant *variants, int64_t count);
/* The first entry at or past a position. */
const PdKeyed *pd_first_at(const PdKeyed *index, int64_t count, int64_t position);

#endif
