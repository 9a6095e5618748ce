/* PLINK 2's .pgen, as its specification of 2024 has it. A column counts all ALT alleles together.
 */
#ifndef PD_GENOTYPES_PGEN_H
#define PD_GENOTYPES_PGEN_H

#include "io/genotypes/decoder.h"

extern const PdDecoding pd_pgen_decoding;

#endif
