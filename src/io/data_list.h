/* DATA that names several columns. Local. */
#ifndef PD_DATA_LIST_H
#define PD_DATA_LIST_H

#include "base/arena.h"

typedef struct {
    int64_t count;
    const char **items;
    size_t prefix; /* the length of what each item has before its own name */
} PdDataList;

/* The DATA of each time that an option was given. NULL, or a failure, gives none. */
PdDataList pd_split_repeated(PdArena *arena, const char *data);

/* "T:a, b" gives "T:a" and "T:b", and "a,b" gives "a" and "b". NULL, or a failure, gives none. Of a
 * repeated option it gives all items, and no `prefix`. */
PdDataList pd_split_data(PdArena *arena, const char *data);

#endif
