/* The names of columns. They stay in their file until a result needs a few. */
#ifndef PD_NAMES_H
#define PD_NAMES_H

#include "io/item.h"
#include "problem/problem.h"

/* Local. The entries at `ids`, or else `count` from `first`, as text. NULL after a failure. */
const char **pd_read_names(PdHdf *h, const PdItem *item, const int64_t *ids, int64_t first,
                           int64_t count);

/* Collective. Adds to a result how the problem was read, and the names of its support. */
pardal_code pd_annotate(PdProblem *problem, const PdOptions *options, PdRecord *record);

#endif
