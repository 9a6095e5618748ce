/* The Gram matrix of the active columns, kept from one Newton system to the next.
 * Only the rows of columns that have joined are computed. */
#ifndef PD_GRAM_H
#define PD_GRAM_H

#include "linalg/back_end.h"
#include "store/gram_block.h"

typedef struct {
    int64_t id;
    double weight, magnitude;
    int index; /* among the active columns of all ranks */
    int slot;  /* its row and column in the matrix; -1 until it has one */
} PdMember;

typedef struct {
    /* What is held. The order of `held` is the user's to choose. */
    PdMember *held;
    int held_count, capacity;
    double *matrix; /* capacity x capacity, on rank 0 */
    int64_t rows_version;

    /* The present system, as pd_gram_compare found it. */
    int64_t compared_version;
    PdMember *members; /* by index */
    int count, first_local, joining;
    int *successor; /* for each one held, its index among `members`; -1 if it has left */

    int room; /* of the lists */
    int *counts, *offsets, *table;
    int64_t *own; /* for each one held, its place among this rank's active columns, or -1 */
    PdGramBlock block;
    int block_room;
} PdGram;

/* Collective. Sets the system's active columns beside those held. Cheap, and changes neither. */
pardal_code pd_gram_compare(PdGram *gram, PdArena *arena, const PdNewtonSystem *system);

/* Collective, after pd_gram_compare. Those held become those that stay, in their old order, and
 * then those that join, largest first. */
pardal_code pd_gram_update(PdGram *gram, PdArena *arena, const PdNewtonSystem *system);

void pd_gram_sort_largest_first(PdMember *members, int count);

#endif
