/* How many threads OpenMP and BLAS use. */
#ifndef PD_THREAD_COUNTS_H
#define PD_THREAD_COUNTS_H

#include <stdbool.h>

bool pd_has_openblas(void);
/* For a fit, and for the caller after it. */
void pd_use_threads(int count);
void pd_restore_threads(int count);

#endif
