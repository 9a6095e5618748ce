/* The summary of a fit. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "cli/cli.h"

void print_gap(double gap, double tol) {
    /* Rounding must not carry the gap to the other side of the tolerance. */
    char text[32];
    snprintf(text, sizeof text, "%.2e", gap);
    if ((strtod(text, NULL) <= tol) != (gap <= tol)) snprintf(text, sizeof text, "%.17g", gap);
    print_field("gap", "%s (tolerance %g)", text, tol);
}

static void print_path(const pardal_result *result, bool whole) {
    static const char *const names[] = {"path/lambda", "path/objective", "path/gap", "cv/mean",
                                        "cv/standard_error"};
    const double *columns[5];
    int64_t count = 0, length = 0;
    const int64_t *nonzeros = pardal_result_integers(result, "path/nonzeros", &count);
    for (int c = 0; c < 5; c++) {
        columns[c] = pardal_result_reals(result, names[c], &length);
        if (length != count) columns[c] = NULL;
    }
    if (!nonzeros || !columns[0] || !columns[1] || !columns[2]) return;
    bool is_cv = columns[3] && columns[4];
    printf("%12s %9s %16s %9s%s\n", "lambda", "non-zeros", "objective", "gap",
           is_cv ? "     cv error   std. error" : "");
    for (int64_t k = 0; k < count; k++) {
        bool chosen = is_cv && columns[0][k] == pardal_result_number(result, "lambda");
        if (!whole && !chosen && k % ((count + 9) / 10) != 0 && k != count - 1) continue;
        printf("%12.6g %9lld %16.9e %9.2e", columns[0][k], (long long)nonzeros[k], columns[1][k],
               columns[2][k]);
        if (is_cv)
            printf(" %12.6g %12.6g%s", columns[3][k], columns[4][k], chosen ? "  <- chosen" : "");
        putchar('\n');
    }
    putchar('\n');
}

void print_samples(const pardal_result *result) {
    static const char prefix[] = "matched_by/";
    const char *name = NULL;
    for (int k = 0; (name = pardal_result_name(result, k, NULL)) != NULL; k++)
        if (strncmp(name, prefix, strlen(prefix)) == 0)
            print_field("matched", "--%s by %s", name + strlen(prefix), text_of(result, name));
    if (pardal_result_number(result, "samples_dropped") > 0)
        print_field("left out", "%.0f of %.0f samples, for a missing value",
                    pardal_result_number(result, "samples_dropped"),
                    pardal_result_number(result, "m"));
    if (pardal_result_number(result, "entries_imputed") > 0)
        print_field("imputed", "%.0f missing entries of A, by their columns' means",
                    pardal_result_number(result, "entries_imputed"));
}

void print_summary(const pardal_result *result, bool whole_path) {
    print_samples(result);
    print_path(result, whole_path);
    double lambda = pardal_result_number(result, "lambda"),
           lambda_max = pardal_result_number(result, "lambda_max");
    print_field("status", "%s", text_of(result, "status"));
    print_field("objective", "%.12g", pardal_result_number(result, "objective"));
    print_gap(pardal_result_number(result, "gap"), pardal_result_number(result, "tol"));
    print_field("lambda", "%.9g (lambda_max %.9g)", lambda, lambda_max);
    if (pardal_result_text(result, "rule"))
        print_field("cv error", "%.6g +- %.2g (%s over %.0f folds, rule %s)",
                    pardal_result_number(result, "cv_error"),
                    pardal_result_number(result, "cv_standard_error"),
                    text_of(result, "cv_measure"), pardal_result_number(result, "folds"),
                    text_of(result, "rule"));
    print_field("non-zeros", "%.0f of %.0f", pardal_result_number(result, "nonzeros"),
                pardal_result_number(result, "n"));
    if (pardal_result_number(result, "fit_intercept") > 0)
        print_field("intercept", "%.9g", pardal_result_number(result, "intercept"));
    if (pardal_result_text(result, "class_names/positive"))
        print_field("classes", "%s against %s", text_of(result, "class_names/positive"),
                    text_of(result, "class_names/negative"));
    print_field(
        "work",
        "%.0f outer iterations, %.0f Newton steps, %.0f pass(es) over A, %.0f over its byte copy",
        pardal_result_number(result, "outer_iterations"),
        pardal_result_number(result, "newton_steps"), pardal_result_number(result, "passes"),
        pardal_result_number(result, "screening_passes"));
}
