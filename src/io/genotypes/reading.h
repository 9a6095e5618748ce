/* Reading one fileset, whatever its format. Local. */
#ifndef PD_GENOTYPES_READING_H
#define PD_GENOTYPES_READING_H

#include "io/genotypes/decoder.h"
#include "io/genotypes/variant_walk.h"

/* A decoder with its file open, but not begun. Close it whatever this returns. */
pardal_code pd_decoder_open(PdDecoder *decoder, const PdFileset *set);
/* Returns `code`. If that is bad input, the message gains the names of the file and of the variant.
 */
pardal_code pd_decoder_close(PdDecoder *decoder, pardal_code code);

/* Visits the wanted variants of the fileset. Refuses a file that has changed. */
pardal_code pd_walk_fileset(const PdFileset *set, PdVariantWalk *walk);

/* Writes these of the fileset's columns end to end, for the problem's m samples, on all threads. */
pardal_code pd_read_fileset(const PdFileset *set, PdSelection columns, pardal_type type, int64_t m,
                            void *out);

/* The message for a companion that is no longer as it was. */
pardal_code pd_refuse_changed_companion(const char *path);

#endif
