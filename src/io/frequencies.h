/* The filters --geno and --maf, as plink2 applies them with --nonfounders. */
#ifndef PD_FREQUENCIES_H
#define PD_FREQUENCIES_H

#include "io/reading.h"

/* How plink2 counts the alleles of a chromosome, in humans. */
typedef enum { PD_AUTOSOME, PD_CHROMOSOME_X, PD_CHROMOSOME_Y } PdInheritance;

typedef struct {
    int64_t column;
    int32_t inheritance;
    int32_t verdict;
} PdCandidate;

enum { PD_PASSES, PD_FAILS_GENO, PD_FAILS_MAF };

/* Collective. Reads the problem's own columns, which are these, and sets their verdicts. */
pardal_code pd_judge_frequencies(PdReading *reading, PdCandidate *own);

#endif
