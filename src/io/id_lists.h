/* Lists of samples and of variants, as plink2's --keep and --extract read them. Local. */
#ifndef PD_ID_LISTS_H
#define PD_ID_LISTS_H

#include "io/reading.h"

typedef struct {
    int64_t count;       /* of the list's entries */
    int64_t unknown;     /* those that name nothing, as far as that can be told */
    const char *example; /* of those, in the reading's arena */
} PdListFit;

/* Sets `is_listed` for each sample. A line has FID and IID, or an ID alone, unless a header says
 * which columns are which. */
PdListFit pd_find_listed_samples(PdReading *reading, const char *path, PdIds samples,
                                 bool *is_listed);

/* The same for the source's columns. Every word is a variant's ID, but other names may hold blanks,
 * and take a line each. */
PdListFit pd_find_listed_columns(PdReading *reading, const char *path, bool *is_listed);

#endif
