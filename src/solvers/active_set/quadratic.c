#include "solvers/active_set/quadratic.h"

#include <stdlib.h>

/* A slope within this share of its threshold is taken to be on it. */
static const double slope_rounding = 1e-13;

void pd_quadratic_reserve(PdQuadratic *self, PdArena *arena, int capacity) {
    double **reals[] = {&self->ridge, &self->threshold, &self->lower,
                        &self->upper, &self->best.u,    &self->best.slope};
    for (size_t k = 0; k < sizeof reals / sizeof *reals; k++)
        *reals[k] = pd_allocate_reals(arena, capacity);
    self->capacity = capacity;
}

double pd_quadratic_change(const PdQuadratic *self, PdQuadraticPoint to) {
    PdQuadraticPoint from = self->best;
    double change = 0;
    for (int p = 0; p < self->count; p++)
        change += self->threshold[p] * (fabs(to.u[p]) - fabs(from.u[p])) -
                  (from.slope[p] + to.slope[p]) / 2 * (to.u[p] - from.u[p]);
    return change;
}

static int largest_key_first(const void *left, const void *right) {
    const PdRankedIndex *a = left, *b = right;
    return a->key > b->key ? -1 : a->key < b->key ? 1 : a->index - b->index;
}

void pd_sort_largest_first(PdRankedIndex *ranked, int count) {
    qsort(ranked, (size_t)count, sizeof *ranked, largest_key_first);
}

/* Once other entries' steps have taken `relief` from its slope. */
static double pull_of(const PdQuadratic *self, PdQuadraticPoint at, int p, double relief) {
    return pd_pull_from_kink(self, p, at.u[p], pd_sign_on_leaving(at.u[p], at.slope[p]),
                             at.slope[p] - relief);
}

int pd_find_violators(const PdQuadratic *self, PdQuadraticPoint at, const double *sign,
                      PdRankedIndex *violators) {
    int count = 0;
    for (int p = 0; p < self->count; p++) {
        double pull = sign[p] == 0 ? fabs(pull_of(self, at, p, 0)) : 0;
        if (pull > self->threshold[p] * slope_rounding)
            violators[count++] =
                (PdRankedIndex){pull / sqrt(self->diagonal[p] + self->ridge[p]), p};
    }
    pd_sort_largest_first(violators, count);
    return count;
}

int pd_thin_violators(const PdQuadratic *self, PdQuadraticPoint at, const double *products,
                      PdRankedIndex *violators, int count, int most, double *steps) {
    int kept = 0, seen = 0;
    for (; seen < count && kept < most; seen++) {
        int p = violators[seen].index;
        double relief =
            products ? pd_dot(seen, products + (int64_t)seen * (seen - 1) / 2, steps) : 0;
        for (int k = 0; k < seen && !products; k++)
            relief += self->rows[p][violators[k].index] * steps[k];
        steps[seen] = pull_of(self, at, p, relief) / (self->diagonal[p] + self->ridge[p]);
        kept += steps[seen] != 0;
    }
    for (int k = 0, to = 0; k < seen; k++)
        if (steps[k] != 0) violators[to++] = violators[k];
    return kept;
}
