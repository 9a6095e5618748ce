/* The dual points of a path lie close to a space of few dimensions. This writes one output's part
 * of each as a combination of a few directions with whole entries, plus a short remainder. Local.
 */
#ifndef PD_DIRECTIONS_H
#define PD_DIRECTIONS_H

#include "verify/audit.h"

typedef struct {
    int count;
    float *vectors;       /* m entries each, which are 0 in the rows that are not in use */
    double *sums;         /* of each one's entries */
    double *coefficients; /* for each direction, one per claim */
    double *remainder;    /* its length, per claim */
    double *size; /* per claim, the lengths of the combination's terms and remainder, added */
} PdDirections;

/* The most that are taken. */
int64_t pd_most_directions(const PdAudit *audit);
/* Adds directions to `vectors`, with entries up to `largest` in size, until each remainder is at
 * most the `share` of its theta. Spoils the claims' z. */
PdDirections pd_find_directions(const PdAudit *audit, int output, double largest, double share,
                                float *vectors, PdArena *arena);

#endif
