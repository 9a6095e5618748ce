/* BGEN 1.2 and 1.3, in layout 2. A column is the expected count of the first allele, rounded as
 * plink2 rounds it. A haploid sample counts twice, as in PLINK's files. */
#ifndef PD_GENOTYPES_BGEN_H
#define PD_GENOTYPES_BGEN_H

#include "io/genotypes/decoder.h"

extern const PdDecoding pd_bgen_decoding;

#endif
