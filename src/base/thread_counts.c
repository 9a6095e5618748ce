#include "base/thread_counts.h"

#include <omp.h>

void openblas_set_num_threads(int count) __attribute__((weak));
int openblas_get_parallel(void) __attribute__((weak));

bool pd_has_openblas(void) {
    return openblas_set_num_threads != 0;
}

/* OpenBLAS built on pthreads ignores OpenMP's setting, and the other kind changes it. */
static void set_counts(int of_blas, int of_openmp) {
    if (pd_has_openblas()) openblas_set_num_threads(of_blas);
    omp_set_num_threads(of_openmp);
}

/* Threads of its own and OpenMP's would each spin on the cores that the others need. */
void pd_use_threads(int count) {
    enum { ON_PTHREADS = 1 };
    set_counts(openblas_get_parallel && openblas_get_parallel() == ON_PTHREADS ? 1 : count, count);
}

void pd_restore_threads(int count) {
    set_counts(count, count);
}
