/* Matching pursuit: the longest remainder, rounded, is the next direction. What rounding loses
 * stays in the remainders, which are kept in full, so the bounds hold whatever the directions are.
 */
#include "verify/directions.h"

#include "base/lapack.h"
#include "base/vector.h"

/* One theta alone takes so many more directions than one, to make up for their rounding. */
enum { CORRECTIONS = 3 };

int64_t pd_most_directions(const PdAudit *audit) {
    return audit->count + CORRECTIONS;
}

static double largest_entry(int m, const double *x) {
    double largest = 0;
#pragma omp simd reduction(max : largest) simdlen(8)
    for (int i = 0; i < m; i++) largest = pd_fmax(largest, fabs(x[i]));
    return largest;
}

/* Returns the unit in which `rest` then holds theta, and in which no square leaves the range. It is
 * infinite if the directions cannot describe this theta. */
static double begin_remainder(const PdAuditedModel *model, const double *theta, double *rest) {
    double unit = largest_entry(model->m, theta), factor = unit > 0 ? 1 / unit : 0, idle = 0;
#pragma omp simd reduction(+ : idle) simdlen(8)
    for (int i = 0; i < model->m; i++) {
        rest[i] = factor * theta[i];
        idle += model->s[i] > 0 ? 0 : fabs(theta[i]);
    }
    return idle == 0 ? unit : INFINITY;
}

static double length_of(int m, const double *x) {
    return sqrt(pd_blas_dot(m, x, x));
}

/* Returns the sum of the entries. */
static double round_direction(int m, const double *rest, double largest, double *direction,
                              float *copy) {
    double factor = largest / largest_entry(m, rest), sum = 0;
    for (int i = 0; i < m; i++) {
        int whole = (int)(factor * rest[i] + copysign(0.5, rest[i]));
        direction[i] = whole, copy[i] = (float)whole, sum += whole;
    }
    return sum;
}

PdDirections pd_find_directions(const PdAudit *audit, int output, double largest, double share,
                                float *vectors, PdArena *arena) {
    int m = audit->model.m;
    int64_t claims = audit->count, most = pd_most_directions(audit);
    PdDirections found = {.vectors = vectors,
                          .sums = pd_allocate_reals(arena, most),
                          .coefficients = pd_allocate_reals(arena, most * claims),
                          .remainder = pd_allocate_reals(arena, claims),
                          .size = pd_allocate_reals(arena, claims)};
    double *direction = pd_allocate_reals(arena, m), *unit = pd_allocate_reals(arena, claims),
           *enough = pd_allocate_reals(arena, claims), *left = found.remainder;
    if (arena->code) return found;
    for (int64_t k = 0; k < claims; k++) {
        const PdClaim *claim = &audit->claims[k];
        unit[k] = begin_remainder(&audit->model, claim->theta + (int64_t)output * m, claim->z);
        left[k] = length_of(m, claim->z), enough[k] = share * left[k];
    }
    for (; found.count < most; found.count++) {
        int64_t worst = -1;
        for (int64_t k = 0; k < claims; k++)
            if (left[k] > enough[k] &&
                (worst < 0 || left[k] * enough[worst] > left[worst] * enough[k]))
                worst = k;
        if (worst < 0) break;
        found.sums[found.count] = round_direction(m, audit->claims[worst].z, largest, direction,
                                                  vectors + (int64_t)found.count * m);
        double length = length_of(m, direction);
        for (int64_t k = 0; k < claims; k++) {
            if (!(left[k] > enough[k])) continue;
            double *rest = audit->claims[k].z,
                   along = pd_blas_dot(m, direction, rest) / length / length;
            pd_blas_axpy(m, -along, direction, rest);
            left[k] = length_of(m, rest);
            found.coefficients[found.count * claims + k] = along * unit[k];
            found.size[k] += fabs(along) * length;
        }
    }
    for (int64_t k = 0; k < claims; k++)
        found.size[k] = (found.size[k] + left[k]) * unit[k], left[k] *= unit[k];
    pd_free(arena, direction);
    return found;
}
