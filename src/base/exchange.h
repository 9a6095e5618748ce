/* Sending each item of a list to a rank of its own. */
#ifndef PD_EXCHANGE_H
#define PD_EXCHANGE_H

#include "base/arena.h"
#include "base/comm.h"

typedef struct {
    void *items;
    int64_t count;
    size_t size; /* of one item */
} PdItems;

/* Collective. Items arrive by sender and then in their order there, in an array from `arena`.
 * Agrees on any earlier failure of the arena. */
pardal_code pd_exchange(PdComm *comm, PdArena *arena, PdItems sent, const int *destination,
                        PdItems *received);

/* The same for items that stand by destination: those for rank r start at starts[r], and end at
 * the next start. `arrivals` gets such a list by sender. */
pardal_code pd_exchange_runs(PdComm *comm, PdArena *arena, PdItems sent, const int64_t *starts,
                             PdItems *received, int64_t *arrivals);
/* The same where every rank gets all items. */
pardal_code pd_gather_everywhere(PdComm *comm, PdArena *arena, PdItems sent, PdItems *received,
                                 int64_t *arrivals);

/* For qsort and bsearch, on int64_t or on a struct that starts with one. */
int pd_compare_integers(const void *left, const void *right);

/* Local. Sorts the values, drops those that repeat, and returns how many are left. */
int64_t pd_sort_distinct(int64_t *values, int64_t count);

#endif
