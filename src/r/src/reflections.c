/* Two routines that the LAPACK which comes with R lacks, for the one case that the solver has:
 * b has no trapezoid, and the reflections are applied from the right, in order. Of LAPACK's
 * triangles t, only the diagonals are kept. */
#include <stddef.h>

#include "base/lapack.h"

/* Reflects `rows` rows of the column a beside the n columns b, about the vector (1, v). */
static void reflect(int rows, int n, double tau, const double *v, ptrdiff_t ldv, double *a,
                    double *b, ptrdiff_t ldb, double *move) {
    for (int i = 0; i < rows; i++) move[i] = a[i];
    for (int j = 0; j < n; j++) {
#pragma omp simd
        for (int i = 0; i < rows; i++) move[i] += v[j * ldv] * b[j * ldb + i];
    }
    for (int i = 0; i < rows; i++) a[i] -= tau * move[i];
    for (int j = 0; j < n; j++) {
        double step = tau * v[j * ldv];
#pragma omp simd
        for (int i = 0; i < rows; i++) b[j * ldb + i] -= step * move[i];
    }
}

void dlarfg_(const int *n, double *alpha, double *x, const int *incx, double *tau);

void dtplqt_(const int *m, const int *n, const int *l, const int *mb, double *a, const int *lda,
             double *b, const int *ldb, double *t, const int *ldt, double *work, int *info) {
    *info = *l == 0 ? 0 : -3;
    for (ptrdiff_t i = 0; i < *m && !*info; i++) {
        double *diagonal = a + i * *lda + i, *tau = t + i * *ldt + i % *mb;
        dlarfg_(&(int){*n + 1}, diagonal, b + i, ldb, tau);
        reflect(*m - (int)i - 1, *n, *tau, b + i, *ldb, diagonal + 1, b + i + 1, *ldb, work);
    }
}

void dtpmlqt_(const char *side, const char *trans, const int *m, const int *n, const int *k,
              const int *l, const int *mb, const double *v, const int *ldv, const double *t,
              const int *ldt, double *a, const int *lda, double *b, const int *ldb, double *work,
              int *info, size_t side_length, size_t trans_length) {
    (void)side_length, (void)trans_length;
    *info = *side == 'R' && *trans == 'T' && *l == 0 ? 0 : -1;
    for (ptrdiff_t i = 0; i < *k && !*info; i++)
        reflect(*m, *n, t[i * *ldt + i % *mb], v + i, *ldv, a + i * *lda, b, *ldb, work);
}
