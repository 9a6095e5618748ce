/* The choice among sets of kernels. */
#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "store/kernels/kernels.h"

const PdKernels *pd_kernel_set(int index) {
    const PdKernels *const best_first[] = {pd_vnni_kernels(), pd_avx512_kernels(),
                                           pd_avx2_kernels(), &pd_portable_kernels};
    for (size_t k = 0; k < sizeof best_first / sizeof(PdKernels *); k++)
        if (best_first[k] && index-- == 0) return best_first[k];
    return NULL;
}

pardal_code pd_choose_kernels(int m, const PdKernels **kernels) {
    const char *wanted = getenv("PARDAL_KERNELS");
    for (int k = 0; (*kernels = pd_kernel_set(k)) != NULL; k++)
        if (wanted && *wanted ? strcmp(wanted, (*kernels)->name) == 0 : m >= (*kernels)->least_rows)
            return PARDAL_OK;
    return pd_fail(PARDAL_ERROR_INPUT,
                   "PARDAL_KERNELS names '%s', which this CPU does not have; unset it or use "
                   "'portable'",
                   wanted);
}
