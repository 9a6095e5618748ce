/* An orthonormal basis under row weights: the indicators of one factor, and dense vectors. Local.
 */
#ifndef PD_BASIS_H
#define PD_BASIS_H

#include "verify/audit.h"

typedef struct {
    int64_t m, levels, count;
    const int *level; /* of each row, or -1 */
    const double *weight;
    double *level_weight, *vectors;
    double *weighted, *parts; /* room */
} PdAuditedBasis;

/* With room for `most` vectors. */
PdAuditedBasis pd_audited_basis_allocate(PdArena *arena, int64_t m, int64_t levels,
                                         const int *level, int64_t most);
/* Makes the `count` vectors orthonormal, and drops each that keeps no more than the share `least`
 * of its length. Fails only if the monitor stops it. */
pardal_code pd_audited_basis_make(PdAuditedBasis *basis, const PdAudit *audit, const double *weight,
                                  double least);
/* The largest plain product of theta with a member of the basis. */
double pd_audited_largest_product(const PdAuditedBasis *basis, const double *theta);
/* Makes those products 0. Each row moves in proportion to its weight. */
void pd_audited_project(const PdAuditedBasis *basis, double *theta);

#endif
