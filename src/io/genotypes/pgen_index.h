/* A .pgen's header, which gives each record's type and place. Local. */
#ifndef PD_GENOTYPES_PGEN_INDEX_H
#define PD_GENOTYPES_PGEN_INDEX_H

#include "io/genotypes/decoder.h"

/* A record refers to none outside its block. */
enum { PD_PGEN_BLOCK = 1 << 16 };

/* The bits of a record's type. */
enum {
    PD_PGEN_MAIN_TRACK = 0x07,
    PD_PGEN_MULTIALLELIC = 0x08,
    PD_PGEN_PHASE = 0x10,
    PD_PGEN_DOSAGE_LIST = 0x20,
    PD_PGEN_DOSAGE_FOR_ALL = 0x40,
    PD_PGEN_DOSAGE = PD_PGEN_DOSAGE_LIST | PD_PGEN_DOSAGE_FOR_ALL, /* both: a bit for each sample */
    PD_PGEN_PHASED_DOSAGE = 0x80
};

typedef struct {
    int mode;
    int64_t variants, samples;
    int type_bits, length_bytes, allele_bytes;
    bool has_flags;

    /* The block in hand, or -1. */
    int64_t block;
    uint8_t *types;
    int64_t *starts; /* and the end of its last record */
} PdPgenIndex;

/* Refuses counts that are not the fileset's. */
pardal_code pd_pgen_index_open(PdDecoder *decoder, PdPgenIndex *index);
/* Puts the block of the decoder's variant in hand. */
pardal_code pd_pgen_index_seek(PdDecoder *decoder, PdPgenIndex *index);

/* Checks that all records lie end to end in the file, and says whether any has dosages. */
pardal_code pd_pgen_check(PdDecoder *decoder, bool *has_dosages);

#endif
