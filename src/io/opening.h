/* From a source to a problem whose A has its sizes but no values yet. */
#ifndef PD_OPENING_H
#define PD_OPENING_H

#include "io/data.h"
#include "study/memory.h"

/* Collective. Sets the problem's source, its provenance, and its columns, shared evenly, as the
 * lists of samples and columns leave them. Replaces the reading's options by what they mean for
 * this file. A target in a text table tells which way round A lies, so rank 0 reads that first,
 * into `table_target`. */
pardal_code pd_open_problem_file(PdReading *reading, PdSourceRequest request, PdData *table_target);

/* Local. Notes DATA in the provenance, so that it still works from another folder. */
void pd_put_data(PdReading *reading, const char *key, const char *data);

static inline PdSelection pd_own_columns(const PdMatrix *a) {
    return (PdSelection){a->first, a->local, a->ids};
}

/* Local. For one of `ranks` that has these columns and stored entries. The covariates count once
 * they are read. */
PdJobSize pd_job_size(const PdReading *reading, int ranks, double columns, double entries);

/* Local. Such as "1.5 GiB". */
const char *pd_bytes_text(PdArena *arena, double bytes);

/* Local. What it took to read these `count` columns, given pd_bytes_read_by_process before. Where
 * the system does not tell, their own size. */
double pd_bytes_read_since(double before, const PdArrays *arrays, int m, int64_t count);

#endif
