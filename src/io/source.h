/* A problem file that every rank has opened, and whose matrix all have found. */
#ifndef PD_SOURCE_H
#define PD_SOURCE_H

#include "io/discover.h"
#include "io/reader.h"
#include "problem/problem.h"

typedef struct {
    PdHdf h;
    hid_t file;
    PdDiscovery found; /* off rank 0, only the matrix and its axis */
    bool has_target;
    PdStorage storage;
} PdSource;

/* Collective. Sets the sizes and type of the problem's A, with its columns shared evenly.
 * `columns` is as for pd_discover. End the source's scope whatever this returns. */
pardal_code pd_source_open(PdSource *source, PdProblem *problem, const char *path,
                           const PdOptions *options, int64_t columns);

/* Local. The memory that a rank needs to load and solve with this many columns. */
double pd_memory_needed(const PdSource *source, const PdMatrix *a, double columns);

/* Local. Such as "1.5 GiB". */
const char *pd_bytes_text(PdArena *arena, double bytes);

#endif
