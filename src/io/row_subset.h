/* Some of a source's samples, as a source. */
#ifndef PD_ROW_SUBSET_H
#define PD_ROW_SUBSET_H

#include "io/source.h"

/* Local. `rows` ascend. They and `whole` must last as long as the arena. Vectors stay as they are
 * in the file; matching picks from them. */
pardal_code pd_subset_of_rows(PdArena *arena, const PdSource *whole, const int64_t *rows,
                              int64_t count, const PdSource **subset);

#endif
