/* Reading what --targets names. Local, on rank 0. */
#ifndef PD_TARGET_DATA_H
#define PD_TARGET_DATA_H

#include "io/data.h"

/* What tells, before A is found, which way round it lies. One of the three is set. */
typedef struct {
    PdData table;
    const char *vector; /* the first target, as DATA */
    int64_t shape[2];   /* of a matrix, as it is stored */
} PdTargetEvidence;

PdTargetEvidence pd_look_at_targets(PdReading *reading);

typedef struct {
    int64_t count;
    PdTarget *at;
    PdValues first; /* tells how they were matched */
} PdTargetData;

/* With `only`, just the target of that name. `table` is from pd_look_at_targets. */
PdTargetData pd_read_targets(PdReading *reading, const PdSubjects *samples, const PdTable *table,
                             const char *only, bool may_be_mixed);

#endif
