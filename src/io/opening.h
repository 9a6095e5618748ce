/* From a source to a problem whose A has its sizes but no values yet. */
#ifndef PD_OPENING_H
#define PD_OPENING_H

#include "io/source.h"
#include "problem/problem.h"

/* Collective. Sets the problem's source, its provenance, and its columns, shared evenly. */
pardal_code pd_open_problem_file(PdProblem *problem, const char *path,
                                 const PdSourceRequest *request);

static inline PdSelection pd_own_columns(const PdMatrix *a) {
    return (PdSelection){a->first, a->local, a->ids};
}

/* Local. The memory that a rank needs to load and solve with these columns and stored entries. */
double pd_memory_needed(const PdSource *source, double columns, double entries);

/* Local. Such as "1.5 GiB". */
const char *pd_bytes_text(PdArena *arena, double bytes);

#endif
