/* What a result file holds. */
#include <string.h>

#include "io/files.h"
#include "results/lists.h"
#include "results/outputs.h"

static bool needs_latest(const PdRecord *result) {
    return pd_is_complex_result(result) || pd_get(result, "sigma") || pd_has_outputs(result) ||
           pd_is_of_times(result);
}

int pd_format_version_of(const PdRecord *result) {
    if (needs_latest(result)) return PD_LATEST_FORMAT_VERSION;
    for (int64_t k = 0; k < result->target_count; k++)
        if (needs_latest(result->targets[k])) return PD_LATEST_FORMAT_VERSION;
    return result->target_count ? PD_TARGETS_FORMAT_VERSION : PD_FORMAT_VERSION;
}

/* The objects at its root that are read back. Attributes always are. */
bool pd_is_result_key(const char *name) {
    static const char *const names[] = {"dual",
                                        "classes",
                                        "outputs",
                                        "intercept",
                                        "witness",
                                        "baseline",
                                        "class",
                                        "concordance",
                                        "survival",
                                        "times",
                                        "sample_ids",
                                        "family_ids",
                                        "matched_by",
                                        "prediction",
                                        "probability",
                                        "mean",
                                        "lambda",
                                        "accuracy",
                                        "auc",
                                        "mean_squared_error",
                                        "mean_deviance",
                                        "path",
                                        "cv",
                                        "history",
                                        "seconds",
                                        "solve_seconds",
                                        "source",
                                        "back_ends",
                                        "solvers",
                                        "class_names",
                                        "covariates",
                                        "validation",
                                        "original_bytes",
                                        "filters",
                                        "score",
                                        "r2",
                                        "test",
                                        "relaxed",
                                        "covariates_alone"};
    for (size_t k = 0; k < sizeof names / sizeof *names; k++)
        if (strcmp(name, names[k]) == 0) return true;
    return strncmp(name, "support_", strlen("support_")) == 0;
}
