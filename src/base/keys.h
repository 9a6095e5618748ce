/* Places in a list, sorted by the IDs that stand there. */
#ifndef PD_KEYS_H
#define PD_KEYS_H

#include <stdint.h>

typedef struct {
    int64_t id, place;
} PdKey;

/* No ID is negative. Every rank sorts all of a working set, so this must be quicker than qsort. */
void pd_sort_keys(PdKey *keys, int64_t count, PdKey *scratch);

#endif
