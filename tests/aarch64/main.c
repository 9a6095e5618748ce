/* The store's unit tests as one rank, without MPI. */
#include "../unit/unit.h"
#include "base/lapack.h"
#include "base/vector.h"

/* The store's one call of BLAS, and only with "U" and "T". */
void dsyrk_(const char *uplo, const char *trans, const int *n, const int *k, const double *alpha,
            const double *a, const int *lda, const double *beta, double *c, const int *ldc,
            size_t uplo_length, size_t trans_length) {
    (void)uplo_length, (void)trans_length;
    assert_true(*uplo == 'U' && *trans == 'T');
    for (int64_t q = 0; q < *n; q++)
        for (int64_t p = 0; p <= q; p++)
            c[q * *ldc + p] =
                *beta * c[q * *ldc + p] + *alpha * pd_dot(*k, a + p * *lda, a + q * *lda);
}

int main(void) {
    world = *pd_alone();
    return run_store_tests() + run_copy_tests() + run_gram_tests();
}
