/* What the steps of reading a problem share. */
#ifndef PD_READING_H
#define PD_READING_H

#include "io/scope.h"
#include "io/source.h"
#include "problem/problem.h"

typedef struct {
    PdScope scope;
    PdProblem *problem;
    const PdOptions *options;
    const int64_t *kept_columns; /* on rank 0, where some of the file's are left out */
} PdReading;

/* Collective. */
static inline pardal_code pd_reading_agree(PdReading *reading) {
    return pd_agree(&reading->problem->comm, pd_scope_code(&reading->scope));
}

#endif
