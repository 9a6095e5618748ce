/* The Gram matrix of some of an operator's columns, found by products alone. A' A times a unit
 * vector is one of its columns. If columns far apart in w are orthogonal, as under a blur, one such
 * probe gives many columns at once. Every rank holds all of it. Collective unless marked. */
#ifndef PD_PROBING_H
#define PD_PROBING_H

#include "solvers/iterate.h"

typedef struct {
    PdColumnLabel label;
    int64_t place; /* in the set, on the rank that has it */
    int rank;
} PdCandidateColumn;

/* An entry of the lower triangle, by candidates. */
typedef struct {
    int row, column;
    double value;
} PdGramEntry;

typedef struct {
    int64_t id;
    int candidate;
} PdColumnById;

typedef struct {
    PdArena *arena;                /* the iterate's */
    PdCandidateColumn *candidates; /* block after block, as they came */
    PdColumnById *by_id;
    int count, known; /* the first so many have been probed */
    int *probe;       /* of each of the others, by the order of `by_id`; -1 for those */
    int probes;

    PdGramEntry *entries;
    int64_t entry_count, entry_room;
    int64_t reach; /* columns further apart are taken to be orthogonal; 0 until it is known */
} PdProbedGram;

/* Finds the reach from a few columns of the support. `work` has one value per column of the set. */
void pd_find_reach(PdProbedGram *self, PdIterate *it, double *work);
/* Adds the blocks that are in the support or about to enter it, in place of those that were never
 * probed, and plans their probes. */
pardal_code pd_list_candidates(PdProbedGram *self, PdIterate *it);
/* Makes those probes, each of two products. It ends early if the fit must stop. */
pardal_code pd_probe(PdProbedGram *self, PdIterate *it, double *work);
/* Local. Drops all candidates, and keeps the reach. */
void pd_forget_candidates(PdProbedGram *self);

/* From one value per column of the set, the candidates' on all ranks. */
void pd_gather_candidates(const PdProbedGram *self, const PdIterate *it, const double *by_column,
                          double *values);
/* Local. y = G x. */
void pd_gram_times(const PdProbedGram *self, const double *x, double *y);

#endif
