#include <math.h>
#include <string.h>
#include <strings.h>

#include "cli/coefficients.h"

static void print_error(const pardal_result *prediction, const char *name, const char *label) {
    int64_t count = 0, lambdas = 0, best = 0;
    const double *values = pardal_result_reals(prediction, name, &count),
                 *lambda = pardal_result_reals(prediction, "lambda", &lambdas);
    for (int64_t k = 1; k < count; k++)
        if (values[k] < values[best]) best = k;
    if (count == 1) print_field("error", "%.9g (%s)", values[0], label);
    if (count > 1)
        print_field("error", "%.9g (%s) at best, for lambda = %.9g", values[best], label,
                    lambda[best]);
}

static void print_matching(const pardal_result *prediction) {
    double needed = pardal_result_number(prediction, "variants/needed"),
           missing = pardal_result_number(prediction, "variants/missing");
    if (isnan(needed)) {
        print_field("columns", "matched by %s", text_of(prediction, "columns_matched_by"));
        return;
    }
    print_field("variants", "%.0f of %.0f found, %.0f of them by position; %.0f missing",
                needed - missing, needed, pardal_result_number(prediction, "variants/by_position"),
                missing);
    if (missing > 0)
        print_field("overlap", "%.3g%% of the sum of |w|",
                    100 * pardal_result_number(prediction, "variant_overlap"));
    print_field("alleles", "%.0f swapped, %.0f strand-flipped, %.0f ambiguous (A/T or C/G)",
                pardal_result_number(prediction, "variants/swapped"),
                pardal_result_number(prediction, "variants/strand_flipped"),
                pardal_result_number(prediction, "variants/ambiguous"));
}

static void print_imputed(const pardal_result *prediction) {
    int64_t rows = 0, most = 0;
    const int64_t *counts = pardal_result_integers(prediction, "entries_imputed_by_sample", &rows);
    for (int64_t i = 0; i < rows; i++)
        if (counts[i] > most) most = counts[i];
    double without_calls = pardal_result_number(prediction, "samples_without_calls");
    if (counts)
        print_field("imputed", "%.0f missing %s, by the fit's means; at most %lld in one sample",
                    pardal_result_number(prediction, "entries_imputed"),
                    isnan(without_calls) ? "entries of A" : "calls", (long long)most);
    if (without_calls > 0)
        print_field("no calls", "%.0f sample(s), whose prediction is NA", without_calls);
}

static void print_one(const pardal_result *prediction) {
    int64_t lambdas = 0;
    pardal_result_reals(prediction, "lambda", &lambdas);
    print_field("predicted", "%.0f rows, for %lld lambda(s)", pardal_result_number(prediction, "m"),
                (long long)lambdas);
    if (*text_of(prediction, "name")) print_field("target", "%s", text_of(prediction, "name"));
    print_matching(prediction);
    print_imputed(prediction);
    bool has_error = pardal_result_reals(prediction, "mean_squared_error", NULL) ||
                     pardal_result_reals(prediction, "mean_deviance", NULL);
    if (has_error && pardal_result_number(prediction, "samples_dropped") > 0)
        print_field("left out", "%.0f samples with a missing value, from the error only",
                    pardal_result_number(prediction, "samples_dropped"));
    print_error(prediction, "mean_squared_error", "mean squared error");
    print_error(prediction, "mean_deviance", "mean deviance");
    if (!isnan(pardal_result_number(prediction, "accuracy")))
        print_field("accuracy", "%.6g", pardal_result_number(prediction, "accuracy"));
    if (!isnan(pardal_result_number(prediction, "auc")))
        print_field("AUC", "%.6g", pardal_result_number(prediction, "auc"));
    if (!isnan(pardal_result_number(prediction, "concordance")))
        print_field("concordance", "%.6g", pardal_result_number(prediction, "concordance"));
    print_test_figures(prediction);
}

static void print_many(const pardal_result *prediction) {
    const pardal_result *target = NULL;
    Figure test = {0};
    for (int64_t k = 0; !test.key && (target = pardal_result_target(prediction, k)) != NULL; k++)
        test = main_test_figure(target);
    if (test.key) printf("%8s   test %3s %10s  target\n", "samples", test.heading, "covariates");
    for (int64_t k = 0; test.key && (target = pardal_result_target(prediction, k)) != NULL; k++) {
        printf("%8.0f", fmax(0, pardal_result_number(target, "test/samples")));
        print_test_columns(target, test);
        fputs("  ", stdout);
        print_plain(stdout, text_of(target, "name"));
        putchar('\n');
    }
    if (test.key) putchar('\n');
    long long predicted = 0;
    for (int64_t k = 0; (target = pardal_result_target(prediction, k)) != NULL; k++)
        predicted += *text_of(target, "command") != '\0';
    print_field("predicted", "%.0f rows, for %lld of %.0f targets",
                pardal_result_number(prediction, "m"), predicted,
                pardal_result_number(prediction, "num_targets"));
}

static void print_prediction(const Call *call, const pardal_result *prediction) {
    if (call->json) {
        print_json(prediction, (Extra[]){{"output", call->output, 0}, {0}}, NULL);
        return;
    }
    (has_targets(prediction) ? print_many : print_one)(prediction);
    print_field("output", "%s", call->output);
}

static void warn_of_misleading_name(Call *call) {
    static const char *const fitting[] = {".csv", ".h5", ".hdf5", ".hdf", ".he5"};
    const char *extension = strrchr(call->output, '.');
    if (given(call, "format") || !extension || strchr(extension, '/')) return;
    for (size_t k = 0; k < sizeof fitting / sizeof *fitting; k++)
        if (strcasecmp(extension, fitting[k]) == 0) return;
    say(call, "warning",
        "%s is written as HDF5, as is any name that does not end in .csv; choose the kind of file "
        "with --format csv|tsv|hdf5",
        call->output);
}

static const char *default_suffix(const char *format) {
    return !format || strcmp(format, "hdf5") == 0 ? ".prediction.h5"
           : strcmp(format, "csv") == 0           ? ".prediction.csv"
                                                  : ".prediction.tsv";
}

int run_predict(Call *call) {
    const char *fit_path = call->operands[0], *problem_path = call->operands[1];
    call->output = output_name(call, problem_path, default_suffix(given(call, "format")));
    pardal_result *fit = NULL, *prediction = NULL;
    pardal_problem *problem = NULL;
    pardal_code code = pardal_check_output(pd_world(), call->output, problem_path, call->options);
    if (!code) code = pardal_check_output(pd_world(), call->output, fit_path, NULL);
    if (!code)
        code = pardal_result_read_as(pd_world(), fit_path, PARDAL_DUALS_LEFT_OUT | PARDAL_W_SPREAD,
                                     &fit);
    if (!code)
        code = pardal_problem_read_support(pd_world(), problem_path, fit, call->options, &problem);
    if (!code) code = pardal_predict(problem, fit, call->options, &prediction);
    if (!code) code = pardal_result_write(pd_world(), call->output, prediction);
    if (!code) warn_of_misleading_name(call);
    if (!code && given(call, "score-only") && (given(call, "target") || given(call, "targets")))
        say(call, "warning",
            "--score-only measures no error, which needs the intercept and the covariates");
    const pardal_result *used = fit;
    if (!code && has_targets(fit) && !has_targets(prediction))
        pardal_result_find_target(fit, text_of(prediction, "name"), &used);
    if (!code) warn_if_unfinished(call, used);
    if (!code && call->speaks) print_prediction(call, prediction);
    pardal_result_destroy(prediction);
    pardal_problem_destroy(problem);
    pardal_result_destroy(fit);
    return code ? fail(call, code) : EXIT_DONE;
}
