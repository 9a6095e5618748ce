/* Writing a problem from all ranks at once. Rank 0 lays out the file with room for A, and each
 * rank writes its own columns into that room. */
#ifndef PD_PROBLEM_WRITER_H
#define PD_PROBLEM_WRITER_H

#include "base/record.h"
#include "io/output.h"
#include "store/matrix.h"

typedef struct {
    PdOutput output;
    size_t column_bytes;
    int64_t offsets[2]; /* of /A and /w_true */
} PdProblemWriter;

/* Collective. Fails at once if the file could not be written. */
pardal_code pd_check_room_for(PdComm *comm, const char *path, const PdMatrix *a, pardal_type type);

/* Collective. `contents` is all else that goes into the file. Finish whatever this returns. */
pardal_code pd_problem_writer_open(PdProblemWriter *writer, PdComm *comm, const char *path,
                                   const PdMatrix *a, pardal_type type, const PdRecord *contents);
/* Local. */
pardal_code pd_problem_writer_put(const PdProblemWriter *writer, int64_t first, int64_t count,
                                  const void *columns, const double *w_true);
/* Collective; `code` is the same on all ranks. */
pardal_code pd_problem_writer_finish(PdProblemWriter *writer, PdComm *comm, pardal_code code);

#endif
