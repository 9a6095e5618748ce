/* The Fortran BLAS and LAPACK routines in use. Not every implementation ships a C header.
 * The trailing size_t arguments are Fortran's hidden string lengths. */
#ifndef PD_LAPACK_H
#define PD_LAPACK_H

#include <stddef.h>

double ddot_(const int *n, const double *x, const int *incx, const double *y, const int *incy);
void daxpy_(const int *n, const double *alpha, const double *x, const int *incx, double *y,
            const int *incy);
void dgemv_(const char *trans, const int *m, const int *n, const double *alpha, const double *a,
            const int *lda, const double *x, const int *incx, const double *beta, double *y,
            const int *incy, size_t);
void dgemm_(const char *transa, const char *transb, const int *m, const int *n, const int *k,
            const double *alpha, const double *a, const int *lda, const double *b, const int *ldb,
            const double *beta, double *c, const int *ldc, size_t, size_t);
void dsyrk_(const char *uplo, const char *trans, const int *n, const int *k, const double *alpha,
            const double *a, const int *lda, const double *beta, double *c, const int *ldc,
            size_t uplo_length, size_t trans_length);
void dtrsm_(const char *side, const char *uplo, const char *trans, const char *diag, const int *m,
            const int *n, const double *alpha, const double *a, const int *lda, double *b,
            const int *ldb, size_t, size_t, size_t, size_t);
void dtrsv_(const char *uplo, const char *trans, const char *diag, const int *n, const double *a,
            const int *lda, double *x, const int *incx, size_t, size_t, size_t);
void dpotrf_(const char *uplo, const int *n, double *a, const int *lda, int *info, size_t);
void dpotri_(const char *uplo, const int *n, double *a, const int *lda, int *info, size_t);
void dtplqt_(const int *m, const int *n, const int *l, const int *mb, double *a, const int *lda,
             double *b, const int *ldb, double *t, const int *ldt, double *work, int *info);
void dtpmlqt_(const char *side, const char *trans, const int *m, const int *n, const int *k,
              const int *l, const int *mb, const double *v, const int *ldv, const double *t,
              const int *ldt, double *a, const int *lda, double *b, const int *ldb, double *work,
              int *info, size_t, size_t);
void dsyevd_(const char *jobz, const char *uplo, const int *n, double *a, const int *lda, double *w,
             double *work, const int *lwork, int *iwork, const int *liwork, int *info, size_t,
             size_t);

/* The same, column-major and by value. Symmetric and triangular matrices use the upper triangle;
 * `trans` is "N" or "T". */

/* These two are quicker than those of vector.h, but may round differently on different ranks. */
static inline double pd_blas_dot(int n, const double *x, const double *y) {
    return ddot_(&n, x, &(int){1}, y, &(int){1});
}

static inline void pd_blas_axpy(int n, double alpha, const double *x, double *y) {
    daxpy_(&n, &alpha, x, &(int){1}, y, &(int){1});
}

static inline void pd_gemv(const char *trans, int m, int n, double alpha, const double *a, int lda,
                           const double *x, double beta, double *y) {
    dgemv_(trans, &m, &n, &alpha, a, &lda, x, &(int){1}, &beta, y, &(int){1}, 1);
}

static inline void pd_gemm(const char *transa, const char *transb, int m, int n, int k,
                           const double *a, int lda, const double *b, int ldb, double beta,
                           double *c, int ldc) {
    dgemm_(transa, transb, &m, &n, &k, &(double){1}, a, &lda, b, &ldb, &beta, c, &ldc, 1, 1);
}

/* c += alpha a a', or alpha a' a */
static inline void pd_syrk(const char *trans, int n, int k, double alpha, const double *a, int lda,
                           double *c, int ldc) {
    dsyrk_("U", trans, &n, &k, &alpha, a, &lda, &(double){1}, c, &ldc, 1, 1);
}

/* Returns LAPACK's info: 0, or the order of the first minor that is not positive. */
static inline int pd_potrf(int n, double *a, int lda) {
    int info = 0;
    dpotrf_("U", &n, a, &lda, &info, 1);
    return info;
}

/* Turns that factor into the upper triangle of the matrix's inverse. */
static inline void pd_potri(int n, double *a, int lda) {
    dpotri_("U", &n, a, &lda, &(int){0}, 1);
}

/* Solves l x = b in place, for a lower triangle and `count` columns of n rows. */
static inline void pd_lower_solve(int n, int count, const double *l, int ldl, double *x) {
    /* dtrsm first repacks the whole triangle, which a few columns do not repay. */
    if (count > 2)
        dtrsm_("L", "L", "N", "N", &n, &count, &(double){1}, l, &ldl, x, &n, 1, 1, 1, 1);
    else
        for (ptrdiff_t j = 0; j < count; j++)
            dtrsv_("L", "N", "N", &n, l, &ldl, x + j * n, &(int){1}, 1, 1, 1);
}

/* Solves x u = alpha b in place, for a packed square u and an x of `rows` rows. */
static inline void pd_upper_solve_right(int rows, int n, double alpha, const double *u, double *x,
                                        int ldx) {
    if (rows > 0 && n > 0)
        dtrsm_("R", "U", "N", "N", &rows, &n, &alpha, u, &n, x, &ldx, 1, 1, 1, 1);
}

/* Solves u' u x = b in place. */
static inline void pd_cholesky_solve(int n, const double *u, int ldu, double *x) {
    dtrsv_("U", "T", "N", &n, u, &ldu, x, &(int){1}, 1, 1, 1);
    dtrsv_("U", "N", "N", &n, u, &ldu, x, &(int){1}, 1, 1, 1);
}

#endif
