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

/* For qsort and bsearch, on int64_t or on a struct that starts with one. */
int pd_compare_integers(const void *left, const void *right);

/* Local. Sorts the values, drops those that repeat, and returns how many are left. */
int64_t pd_sort_distinct(int64_t *values, int64_t count);

#endif
