/* The store's unit tests as one rank, without MPI. */
#include "../unit/unit.h"
#include "base/lapack.h"
#include "base/vector.h"

/* The two calls of libraries that the store makes even on one rank. */
int MPI_Allgather(const void *sent, int count, MPI_Datatype type, void *received, int each,
                  MPI_Datatype received_type, MPI_Comm comm) {
    (void)type, (void)each, (void)received_type, (void)comm;
    memcpy(received, sent, (size_t)count * sizeof(int));
    return MPI_SUCCESS;
}

/* Only with "U" and "T". */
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
    world.size = 1;
    return run_store_tests() + run_copy_tests() + run_gram_tests();
}
