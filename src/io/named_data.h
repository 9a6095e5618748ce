/* The options that name DATA. All local. */
#ifndef PD_NAMED_DATA_H
#define PD_NAMED_DATA_H

#include "base/options.h"

/* Points into the options. One that was not given is NULL there. */
enum { PD_DATA_OPTIONS = 21 };
typedef struct {
    const char **at[PD_DATA_OPTIONS];
} PdNamedData;
PdNamedData pd_named_data(PdOptions *options);

/* DATA with a checksum of its FILE in place of that file's name, if it can be read. */
const char *pd_data_by_contents(PdArena *arena, const char *data);

#endif
