/* Finding the kind of source that reads a file. */
#ifndef PD_FORMATS_H
#define PD_FORMATS_H

#include "io/source.h"

/* Local. The kind that reads this file; NULL for text, a missing file or any other. */
const PdSourceKind *pd_source_kind_of(const char *path);

/* Local. The problem's file: `path`, or the fileset that it is the prefix of, as PLINK takes it. */
const char *pd_problem_path(PdArena *arena, const char *path);

/* Collective. Says what a file is, if no kind reads it. */
pardal_code pd_source_open(PdComm *comm, PdArena *arena, const char *path,
                           const PdSourceRequest *request, const PdSource **source);

#endif
