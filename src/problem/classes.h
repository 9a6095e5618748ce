/* Targets that are labels: which class each stands for, here and in an earlier fit. */
#ifndef PD_CLASSES_H
#define PD_CLASSES_H

#include "base/options.h"
#include "problem/problem.h"

typedef struct {
    PdArena *arena;
    PdProblem *problem;
    const PdOptions *options;
    const PdRecord *fit;        /* the one to be applied; NULL for a new fit */
    const char *positive_class; /* may be NULL */
} PdSettling;

/* Local, on rank 0. If the target is text, or a positive class is named, turns samples.b into the
 * numbers of two classes, and names them in the facts. A label that is not in use becomes NaN. */
pardal_code pd_encode_classes(const PdSettling *settling);
/* The same for any number of classes. Each label becomes its place among them. */
pardal_code pd_number_classes(const PdSettling *settling);

#endif
