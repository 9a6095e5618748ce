/* What each format of genotypes provides. Local; every thread has a decoder of its own. */
#ifndef PD_GENOTYPES_DECODER_H
#define PD_GENOTYPES_DECODER_H

#include "base/error.h"
#include "io/genotypes/file_window.h"
#include "io/genotypes/fileset.h"
#include "store/arrays.h"

typedef struct {
    PdArena arena;
    const PdFileset *set;
    PdFileWindow file;
    void *state;      /* the format's own */
    int64_t variant;  /* in hand, within the fileset; -1 for the header */
    int64_t upcoming; /* how many of the variants right after it are wanted too */
} PdDecoder;

/* The message of bad input is to follow the name of the variant in hand, or of the file. */
typedef struct {
    /* Reads the header, and takes room from the decoder's arena. May be NULL. */
    pardal_code (*begin)(PdDecoder *decoder);
    /* Writes the variant in hand, for the fileset's own samples, as genotypes or dosages. Of
     * dosages, the first gives the hard calls that plink2 has. */
    pardal_code (*decode)(PdDecoder *decoder, pardal_type type, void *out);
    void (*end)(PdDecoder *decoder); /* may be NULL */
} PdDecoding;

static inline pardal_code pd_refuse_damage(const char *what) {
    return pd_fail(PARDAL_ERROR_INPUT, "is damaged: %s; copy the file again, or write it anew",
                   what);
}

/* How many bytes to read past a record of this length, for the variants that are upcoming. */
static inline int64_t pd_read_ahead(const PdDecoder *decoder, int64_t length) {
    enum { MOST_AHEAD = 128 << 10 };
    if (length > MOST_AHEAD / 4) return 0;
    return decoder->upcoming < MOST_AHEAD / (length + 1) ? decoder->upcoming * (length + 1)
                                                         : MOST_AHEAD;
}

#endif
