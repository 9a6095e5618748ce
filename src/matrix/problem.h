/* The data of a problem, wherever it came from. */
#ifndef PD_PROBLEM_H
#define PD_PROBLEM_H

#include "base/machine.h"
#include "base/record.h"
#include "matrix/matrix.h"

/* A partition of columns into penalty blocks: the groups, or else single columns. */
typedef struct {
    int64_t count;
    const int64_t *start;   /* count + 1 offsets into `columns`; NULL for single columns */
    const int64_t *columns; /* local indices, block after block */
    const int64_t *labels;  /* one per block, ascending */
} PdGroups;

struct pardal_problem {
    PdArena arena; /* owns this struct and all below, but for borrowed columns */
    PdComm comm;
    PdNode node;
    PdMatrix a;
    bool support_only; /* some columns were left unread: good for predicting only */

    /* One per row, on every rank. Each may be NULL. */
    const double *b;
    const double *sample_weights;
    const int64_t *fold_ids;

    PdGroups groups;
    const double *penalty_weights; /* one per local block, or NULL */

    /* Set by the file reader. */
    double file_lambda;   /* the root attribute "lambda"; NaN without one */
    PdRecord *provenance; /* copied into results: "seconds/load", "source/...", "class_names" */
    struct PdNames *names;
};
typedef struct pardal_problem PdProblem;

/* Collective. An empty problem on a duplicate of `comm`. */
pardal_code pd_problem_open(MPI_Comm comm, PdProblem **problem);
void pd_problem_close(PdProblem *problem);

#endif
