/* Each rank opens the input by name, and on a node's own disk that may be a stale copy. These
 * compare a part of each rank's copy with rank 0's, and read nothing where all have the very same
 * file. Copies may differ in their times and in how they store the numbers. All collective. */
#ifndef PD_COPIES_H
#define PD_COPIES_H

#include "io/reading.h"

/* Some columns from all over A, or all of a small one; and the file's own target. */
pardal_code pd_compare_problem_copies(PdReading *reading);

/* All of a vector, of which each rank may have read a part. Only rank 0 reads a text table. */
pardal_code pd_compare_vector_copies(PdReading *reading, const char *data, const char *option);

#endif
