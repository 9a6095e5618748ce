/* Neighbouring columns, such as variants in linkage, are the most alike. So the preconditioner
 * inverts the Gram matrix within each run of neighbours. Local unless marked, and in plain loops
 * that round alike on all ranks. */
#ifndef PD_PRECONDITIONER_H
#define PD_PRECONDITIONER_H

#include "solvers/active_set/quadratic.h"
#include "store/gram_rows.h"

enum { PD_PRECONDITIONER_BLOCK = 32 };

typedef struct {
    int count;
    int *index;      /* of the problem's entries, by ID */
    int64_t *column; /* of the set, in that order */
    /* Lower triangles, row after row: of each block, and of the factor of its `members`. */
    double *blocks, *factors;
    uint32_t *members;
} PdPreconditioner;

/* A failure is left in the arena. */
PdPreconditioner pd_preconditioner_allocate(PdArena *arena, const PdGramMatrix *gram,
                                            const int64_t *id);
/* Collective. Computes the blocks, and the matrix's diagonal. */
void pd_preconditioner_fill(const PdPreconditioner *self, PdGramRows *products,
                            const PdGramMatrix *gram);
/* Factors the blocks of the entries that have a sign. False if one is not positive definite. */
bool pd_preconditioner_follow(const PdPreconditioner *self, const double *ridge,
                              const double *sign);
/* Leaves `out` as it is for the other entries. */
void pd_precondition(const PdPreconditioner *self, const double *residual, double *out);

#endif
