/* Opening the files of a .h5list as one source. */
#ifndef PD_LIST_OPENING_H
#define PD_LIST_OPENING_H

#include "io/hdf5/opening.h"

/* One file's columns, and where they lie in it. */
typedef struct {
    int64_t first, count;
    int64_t offset, grain; /* the offset is -1 unless they are direct */
} PdBlockPlace;

typedef struct {
    PdSource source;
    const PdHdfSource *first; /* as it was opened alone, with b and all else beside A */
    const char *folder;       /* where it was opened from */
    int64_t count;
    const char **files;
    const PdBlockPlace *places;
} PdListSource;

/* Collective. Leaves the source's kind to the caller. */
pardal_code pd_open_file_list(PdComm *comm, PdArena *arena, const char *path,
                              const PdSourceRequest *request, PdSource **source);

/* Local. File k as a source of its own. */
PdHdfSource pd_listed_source(const PdListSource *list, PdArena *arena, int64_t k);

#endif
