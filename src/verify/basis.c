/* Block Gram-Schmidt, with every step done twice. */
#include "verify/basis.h"

#include "base/lapack.h"
#include "base/vector.h"

enum { BLOCK = 32 };

PdAuditedBasis pd_audited_basis_allocate(PdArena *arena, int64_t m, int64_t levels,
                                         const int *level, int64_t most) {
    return (PdAuditedBasis){.m = m,
                            .levels = levels,
                            .level = level,
                            .level_weight = pd_allocate_reals(arena, levels),
                            .vectors = pd_allocate_reals(arena, most * m),
                            .weighted = pd_allocate_reals(arena, pd_min(most, BLOCK) * m),
                            .parts = pd_allocate_reals(arena, levels + most * BLOCK)};
}

static double inner(int64_t m, const double *x, const double *weight, const double *y) {
    double sum = 0;
    for (int64_t i = 0; i < m; i++) sum += (weight ? weight[i] : 1) * x[i] * y[i];
    return sum;
}

static void sum_by_level(const PdAuditedBasis *basis, const double *x, const double *weight,
                         double *sums) {
    pd_zero(basis->levels, sums);
    for (int64_t i = 0; i < basis->m && basis->levels > 0; i++)
        if (basis->level[i] >= 0) sums[basis->level[i]] += (weight ? weight[i] : 1) * x[i];
}

/* Takes from each row its share of its level's sum; a NULL `share` counts as 1. */
static void level_off(const PdAuditedBasis *basis, double *x, const double *weight,
                      const double *share) {
    sum_by_level(basis, x, weight, basis->parts);
    for (int64_t i = 0; i < basis->m && basis->levels > 0; i++) {
        int l = basis->level[i];
        if (l >= 0 && basis->level_weight[l] > 0)
            x[i] -= (share ? share[i] : 1) / basis->level_weight[l] * basis->parts[l];
    }
}

static void orthogonalise_block(const PdAuditedBasis *basis, int kept, double *block, int width) {
    int m = (int)basis->m;
    for (int64_t j = 0; j < width; j++) level_off(basis, block + j * m, basis->weight, NULL);
    if (kept == 0) return;
    for (int64_t j = 0; j < width; j++)
        for (int i = 0; i < m; i++)
            basis->weighted[j * m + i] = -basis->weight[i] * block[j * m + i];
    pd_gemm("T", "N", kept, width, m, basis->vectors, m, basis->weighted, m, 0, basis->parts, kept);
    pd_gemm("N", "N", m, width, kept, basis->vectors, m, basis->parts, kept, 1, block, m);
}

/* Keeps the vectors that stay longer than their `least`, and returns their number. */
static int orthonormalise_within(const PdAuditedBasis *basis, double *block, int width,
                                 const double *least) {
    int m = (int)basis->m, kept = 0;
    for (int64_t j = 0; j < width; j++) {
        double *v = memmove(block + (int64_t)kept * m, block + j * m, (size_t)m * sizeof *v);
        for (int pass = 0; pass < 2 && kept > 0; pass++) {
            for (int i = 0; i < m; i++) basis->weighted[i] = basis->weight[i] * v[i];
            pd_gemv("T", m, kept, 1, block, m, basis->weighted, 0, basis->parts);
            pd_gemv("N", m, kept, -1, block, m, basis->parts, 1, v);
        }
        double length = sqrt(inner(m, v, basis->weight, v));
        if (!(length > least[j])) continue;
        for (int i = 0; i < m; i++) v[i] /= length;
        kept++;
    }
    return kept;
}

pardal_code pd_audited_basis_make(PdAuditedBasis *basis, const PdAudit *audit, const double *weight,
                                  double least) {
    /* A unit vector that loses half its length in the second round was rounding. */
    static const double least_of_unit = 0.5;
    int64_t m = basis->m, given = basis->count;
    basis->weight = weight;
    basis->count = 0;
    sum_by_level(basis, weight, NULL, basis->level_weight);
    for (int64_t first = 0; first < given; first += BLOCK) {
        pardal_code code = first > 0 ? pd_audit_progress(audit, 0) : PARDAL_OK;
        if (code) return code;
        int width = (int)pd_min(BLOCK, given - first);
        double limits[BLOCK];
        double *block = memmove(basis->vectors + basis->count * m, basis->vectors + first * m,
                                (size_t)(width * m) * sizeof *block);
        for (int j = 0; j < width; j++)
            limits[j] = least * sqrt(inner(m, block + j * m, weight, block + j * m));
        for (int round = 0; round < (basis->count + basis->levels > 0 ? 2 : 1); round++) {
            orthogonalise_block(basis, (int)basis->count, block, width);
            width = orthonormalise_within(basis, block, width, limits);
            for (int j = 0; j < width; j++) limits[j] = least_of_unit;
        }
        basis->count += width;
    }
    return PARDAL_OK;
}

static double larger(double largest, double x) {
    return isnan(x) ? INFINITY : fmax(largest, fabs(x));
}

double pd_audited_largest_product(const PdAuditedBasis *basis, const double *theta) {
    double largest = 0;
    sum_by_level(basis, theta, NULL, basis->parts);
    for (int64_t l = 0; l < basis->levels; l++)
        if (basis->level_weight[l] > 0)
            largest = larger(largest, basis->parts[l] / sqrt(basis->level_weight[l]));
    for (int64_t j = 0; j < basis->count; j++)
        largest = larger(largest, inner(basis->m, basis->vectors + j * basis->m, NULL, theta));
    return largest;
}

void pd_audited_project(const PdAuditedBasis *basis, double *theta) {
    int64_t m = basis->m;
    level_off(basis, theta, NULL, basis->weight);
    for (const double *u = basis->vectors; u < basis->vectors + basis->count * m; u += m) {
        double along = inner(m, u, NULL, theta);
        for (int64_t i = 0; i < m; i++) theta[i] -= along * basis->weight[i] * u[i];
    }
}
