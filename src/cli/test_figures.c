/* How a fit does on its test samples, beside the covariates alone. */
#include <math.h>

#include "cli/cli.h"

static const Figure figures[] = {{"r2", "R2"},
                                 {"auc", "AUC"},
                                 {"concordance", "concordance"},
                                 {"accuracy", "accuracy"},
                                 {"mean_squared_error", "mean squared error"},
                                 {"mean_deviance", "mean deviance"}};

/* NaN for the arrays of a whole path. */
static double value_of(const pardal_result *result, Figure figure, const char *suffix) {
    char key[64];
    snprintf(key, sizeof key, "test/%s%s", figure.key, suffix);
    return pardal_result_number(result, key);
}

Figure main_test_figure(const pardal_result *result) {
    for (size_t k = 0; k < sizeof figures / sizeof *figures; k++)
        if (!isnan(value_of(result, figures[k], ""))) return figures[k];
    return (Figure){0};
}

void print_test_columns(const pardal_result *result, Figure figure) {
    for (int alone = 0; alone < 2; alone++) {
        double value = value_of(result, figure, alone ? "_covariates" : "");
        if (isnan(value))
            printf(" %10s", "-");
        else
            printf(" %10.4g", value);
    }
}

void print_test_figures(const pardal_result *result) {
    for (size_t k = 0, shown = 0; k < sizeof figures / sizeof *figures; k++) {
        double own = value_of(result, figures[k], ""),
               alone = value_of(result, figures[k], "_covariates"),
               relaxed = value_of(result, figures[k], "_relaxed");
        if (isnan(own)) continue;
        char beside[80] = "", also[48] = "";
        if (!isnan(alone))
            snprintf(beside, sizeof beside, ", against %.6g for the covariates alone", alone);
        if (!isnan(relaxed)) snprintf(also, sizeof also, "; relaxed, %.6g", relaxed);
        if (shown++ == 0)
            print_field("test", "%.0f samples", pardal_result_number(result, "test/samples"));
        print_field("", "%s %.6g%s%s", figures[k].heading, own, beside, also);
    }
}
