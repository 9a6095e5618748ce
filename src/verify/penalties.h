/* A block's penalty, for u = w times each column's deviation if standardised:
 *     lambda p (rho (tau |u|_1 / sqrt(size) + (1 - tau) |u|_2) + (1 - rho) |u|^2 / 2),
 * within the bounds. All local. */
#ifndef PD_PENALTIES_H
#define PD_PENALTIES_H

#include <stdint.h>

typedef struct {
    double rho, tau;
    double lower, upper;           /* of every column; */
    const double *lowers, *uppers; /* or of each local one, where not NULL */
} PdAuditedPenalty;

/* The largest size that w may have in this column, with the sign of `direction`. */
static inline double pd_audited_room(const PdAuditedPenalty *penalty, int64_t local,
                                     double direction) {
    if (direction > 0) return penalty->uppers ? penalty->uppers[local] : penalty->upper;
    return -(penalty->lowers ? penalty->lowers[local] : penalty->lower);
}

/* For lambda p = 1, from |u|_1 and |u|^2. */
double pd_audited_penalty(const PdAuditedPenalty *penalty, int64_t size, double sum,
                          double squares);

/* For lambda p = 1, products with theta break nothing if their length is at most this: no direction
 * has less penalty than that of one entry. */
double pd_least_limit(const PdAuditedPenalty *penalty, int64_t size);

/* One column's side of a block's constraint: the size of its product with theta, and the room that
 * u has in that direction. */
typedef struct {
    double product, room;
} PdAuditedSide;

/* Theta over `largest_ratio` costs the dual nothing. Theta times any s up to 1 and 1 / `hard_ratio`
 * costs it at most s `cost`. */
typedef struct {
    double largest_ratio, hard_ratio, cost;
} PdAuditedBreach;

/* Adds a block's breach, where lambda p = `weight`. The optimum's objective is at most `objective`.
 * Spoils the sides. */
void pd_add_breach(PdAuditedBreach *total, const PdAuditedPenalty *penalty, double weight,
                   double objective, PdAuditedSide *sides, int64_t size);

#endif
