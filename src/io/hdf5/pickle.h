/* Reading the lists that pandas stores as Python pickles. Nothing in a pickle is ever run. Local.
 */
#ifndef PD_PICKLE_H
#define PD_PICKLE_H

#include <stdbool.h>

#include "base/arena.h"

typedef struct {
    int64_t count;
    const char **texts; /* numbers too, in decimal; NULL for None, NaN, NA and NaT */
    double *numbers;    /* NULL if any entry is text; NaN for a missing one */
} PdPickledList;

/* Takes a list, a NumPy array of objects, or pandas' [(axis, list)]. Returns false for any other
 * pickle, for an entry that is neither text nor a number, and after a failure of the arena. */
bool pd_unpickle_list(PdArena *arena, const unsigned char *bytes, size_t size, PdPickledList *list);

#endif
