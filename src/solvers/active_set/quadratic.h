/* A quadratic function plus a penalty that is linear between its kinks, which are 0 and the bounds:
 *     minimise (u - w)' (G + ridge) (u - w) / 2 - c'(u - w) + sum of threshold |u|, within bounds.
 * Once it is known which entries stand at a kink, and the signs of the others, that is one linear
 * system. All local, and in plain loops that round alike on all ranks. */
#ifndef PD_QUADRATIC_H
#define PD_QUADRATIC_H

#include <math.h>

#include "base/arena.h"
#include "base/vector.h"
#include "model/model.h"

typedef struct {
    double *u;
    double *slope; /* minus the gradient there, without the penalty's */
} PdQuadraticPoint;

typedef struct {
    int count, capacity;
    double *const *rows; /* of G; NULL for those that another rank holds */
    const double *diagonal;
    double *ridge, *threshold, *lower, *upper;
    PdQuadraticPoint best; /* feasible; it starts at w, and its objective only falls */
    int rank_limit;        /* no more columns than this can be independent */
    bool starts_afar;      /* w is the solution for another lambda */
} PdQuadratic;

/* Makes room for all but G. A failure is left in the arena. */
void pd_quadratic_reserve(PdQuadratic *self, PdArena *arena, int capacity);

static inline bool pd_is_at_kink(const PdQuadratic *self, int p, double u) {
    return u == self->lower[p] || u == self->upper[p] || (u == 0 && self->threshold[p] > 0);
}

/* 0 for an entry that stands still. Without an l1 term, a sign means no more than that. */
static inline double pd_sign_at(const PdQuadratic *self, int p, double u) {
    return pd_is_at_kink(self, p, u) || (u == 0 && self->diagonal[p] == 0) ? 0 : copysign(1, u);
}

/* The sign that an entry at a kink would take on leaving it. */
static inline double pd_sign_on_leaving(double u, double slope) {
    return copysign(1, u != 0 ? u : slope);
}

/* By how much a slope beats the penalty's in that direction; 0 if it does not. */
static inline double pd_pull_from_kink(const PdQuadratic *self, int p, double u, double sign,
                                       double slope) {
    double pull = slope - sign * self->threshold[p];
    bool has_room = pull > 0 ? u < self->upper[p] : u > self->lower[p];
    return has_room && (u != 0 || sign * pull > 0) ? pull : 0;
}

/* The kinks on either side of an entry that has a sign. */
static inline PdInterval pd_segment_of(const PdQuadratic *self, int p, double sign) {
    bool has_l1 = self->threshold[p] > 0;
    return (PdInterval){has_l1 && sign > 0 ? 0 : self->lower[p],
                        has_l1 && sign < 0 ? 0 : self->upper[p]};
}

/* Negative beyond them. */
static inline double pd_distance_to_kink(const PdQuadratic *self, int p, double sign, double u) {
    PdInterval segment = pd_segment_of(self, p, sign);
    return pd_fmin(u - segment.lower, segment.upper - u);
}

/* How the objective changes from the best point to this one. */
double pd_quadratic_change(const PdQuadratic *self, PdQuadraticPoint to);

typedef struct {
    double key;
    int index;
} PdRankedIndex;

void pd_sort_largest_first(PdRankedIndex *ranked, int count);

/* Lists the entries of sign 0 that pull away from their kinks, the strongest first. */
int pd_find_violators(const PdQuadratic *self, PdQuadraticPoint at, const double *sign,
                      PdRankedIndex *violators);

/* Keeps up to `most` violators, but not those that stronger ones would satisfy, as in a pass of
 * coordinate descent. `products` has the triangle of G among them, row after row; if it is NULL,
 * this rank has all rows. `steps` has room for one each. */
int pd_thin_violators(const PdQuadratic *self, PdQuadraticPoint at, const double *products,
                      PdRankedIndex *violators, int count, int most, double *steps);

#endif
