#include "results/relaxed.h"

#include <stddef.h>

#include "base/error.h"

pardal_code pd_copy_as_relaxed(const PdRecord *fit, PdRecord **copy) {
    static const char *const names[][2] = {{"relaxed/coefficients", "coefficients"},
                                           {"relaxed/intercept", "intercept"},
                                           {"relaxed/covariates", "covariates/coefficients"}};
    if (!pd_get(fit, "relaxed/intercept"))
        return pd_fail(PARDAL_ERROR_INPUT,
                       "the result has no relaxed fit; fit it with --relax, or drop that here");
    pardal_code code = pd_record_copy(fit, copy);
    for (size_t k = 0; k < sizeof names / sizeof *names && !code; k++) {
        if (!pd_get(fit, names[k][0])) continue;
        PdEntry entry = *pd_get(fit, names[k][0]);
        entry.name = names[k][1];
        pd_put_entry(*copy, &entry);
        code = (*copy)->arena.code;
    }
    return code;
}
