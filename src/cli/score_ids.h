/* The IDs under which plink2 will find a fit's variants. It goes by ID alone, and can make up IDs
 * from positions and alleles for those that have none of their own. */
#ifndef PARDAL_CLI_SCORE_IDS_H
#define PARDAL_CLI_SCORE_IDS_H

#include "cli/coefficients.h"

typedef struct {
    const Coefficients *list;
    /* Counts of variants. */
    long long unnamed, unusable;    /* the ID is '.'; it repeats, or has a control character */
    long long mirrored, duplicated; /* another made-up ID would have its position and alleles */
    long long unplaced;             /* with a made-up ID, and position 0 */
    long long in_doubt;             /* on 23 to 26, which may or may not be X, Y, XY and MT */
    bool has_letters, is_not_human; /* among the chromosomes of the made-up IDs */
    size_t longest_allele;
} Naming;

Naming choose_naming(const Coefficients *list);
/* The score file. */
void print_weights(const Naming *naming);
/* Gives the options with which plink2 makes the same IDs. */
void warn_of_naming(Call *call, const Naming *naming);

/* Whether it is on X, Y or MT, if the species is human. */
bool may_be_haploid(const Coefficients *list, int64_t k);

#endif
