/* Loading columns so that each group lies on one rank. Both collective. */
#ifndef PD_REGROUP_H
#define PD_REGROUP_H

#include "io/source.h"
#include "problem/problem.h"

typedef struct {
    PdSelection share; /* the even share of the columns, which this rank would read */
    int *owner;        /* of each of those */
    bool scattered;    /* some rank's columns are too far apart for it to read them itself */
} PdRegrouping;

/* Takes the labels of the problem's present, even share of the columns. Gives each rank a range
 * of labels instead, and sets the problem's columns and groups. */
pardal_code pd_regroup(PdProblem *problem, PdArena *arena, const int64_t *labels,
                       PdRegrouping *plan);

/* For dense columns. Each rank reads its even share a slab at a time, and sends the columns to
 * their owners. The arrays lie in the problem's arena. */
pardal_code pd_read_scattered(PdProblem *problem, const PdRegrouping *plan, PdWatch *watch,
                              PdArrays *arrays);

#endif
