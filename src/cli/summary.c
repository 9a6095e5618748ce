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

static const double *per_lambda(const pardal_result *result, const char *name, int64_t count) {
    int64_t length = 0;
    const double *values = pardal_result_reals(result, name, &length);
    return length == count ? values : NULL;
}

/* The score of which the held-out error is 1 less; NULL if it is a loss. */
static const char *score_name(const pardal_result *result) {
    const char *metric = text_of(result, "metric");
    return strcmp(metric, "auc") == 0                 ? "AUC"
           : !*metric || strcmp(metric, "error") == 0 ? NULL
                                                      : metric;
}

int64_t count_outputs(const pardal_result *result) {
    double outputs = pardal_result_number(result, "num_outputs");
    return outputs >= 1 && outputs <= INT32_MAX ? (int64_t)outputs : 0;
}

const char *output_name_at(const pardal_result *result, int64_t output) {
    int64_t count = 0;
    const char *const *names = pardal_result_texts(result, "outputs", &count);
    return output < count ? names[output] : "";
}

/* One line, with the first few of a value for each output; or of their names, if that is NULL. */
static void print_outputs(const pardal_result *result, const char *field, const double *values,
                          const char *after) {
    enum { MOST_SHOWN = 6 };
    char line[512] = "";
    int64_t count = count_outputs(result);
    for (int64_t k = 0; k < count && k < MOST_SHOWN; k++) {
        size_t used = strlen(line);
        if (values)
            snprintf(line + used, sizeof line - used, "%-11.5g ", values[k]);
        else
            snprintf(line + used, sizeof line - used, "%-11.40s ", output_name_at(result, k));
    }
    print_field(field, "%s%s%s", line, count > MOST_SHOWN ? "... " : "", after);
}

static void print_nonzeros(const pardal_result *result) {
    double nonzeros = pardal_result_number(result, "nonzeros"),
           n = fmin(pardal_result_number(result, "n"),
                    pardal_result_number(result, "filters/columns_kept"));
    int64_t outputs = count_outputs(result), columns = 0, intercepts = 0;
    const double *intercept = pardal_result_reals(result, "intercept", &intercepts);
    bool has_intercept = pardal_result_number(result, "fit_intercept") > 0;
    if (outputs == 0) {
        print_field("non-zeros", "%.0f of %.0f", nonzeros, n);
        if (has_intercept)
            print_field("intercept", "%.9g", pardal_result_number(result, "intercept"));
        return;
    }
    pardal_result_integers(result, "support", &columns);
    print_field("non-zeros", "%.0f, in %lld of %.0f columns, for %lld outputs", nonzeros,
                (long long)columns, n, (long long)outputs);
    print_outputs(result, "outputs", NULL, "");
    if (has_intercept && intercepts == outputs) print_outputs(result, "intercept", intercept, "");
}

/* NaN where a stopped run has not judged the lambda. */
static void print_held_out(double value) {
    if (isnan(value))
        printf(" %12s", "-");
    else
        printf(" %12.6g", value);
}

static bool was_cut_short(const pardal_result *result) {
    return *text_of(result, "status") && strcmp(text_of(result, "status"), "converged") != 0 &&
           !pardal_result_text(result, "ended_by");
}

/* A refit has a lambda of its own. */
static double chosen_lambda(const pardal_result *result) {
    double lambda = pardal_result_number(result, "validation_lambda");
    return isnan(lambda) ? pardal_result_number(result, "lambda") : lambda;
}

static void print_path(const pardal_result *result, bool whole) {
    int64_t count = 0;
    const int64_t *nonzeros = pardal_result_integers(result, "path/nonzeros", &count);
    const double *lambda = per_lambda(result, "path/lambda", count),
                 *objective = per_lambda(result, "path/objective", count),
                 *gap = per_lambda(result, "path/gap", count),
                 *spread = per_lambda(result, "cv/standard_error", count),
                 *error = per_lambda(result, spread ? "cv/mean" : "validation/error", count);
    if (!nonzeros || !lambda || !objective || !gap) return;
    const char *score = score_name(result);
    printf("%12s %9s %16s %9s", "lambda", "non-zeros", "objective", "gap");
    if (error) printf(" %12s", score ? score : spread ? "cv error" : "val. error");
    puts(error && spread ? "   std. error" : "");
    for (int64_t k = 0; k < count; k++) {
        bool chosen = error && !isnan(error[k]) && lambda[k] == chosen_lambda(result);
        if (!whole && !chosen && k % ((count + 9) / 10) != 0 && k != count - 1) continue;
        printf("%12.6g %9lld %16.9e %9.2e", lambda[k], (long long)nonzeros[k], objective[k],
               gap[k]);
        if (error) print_held_out(score ? 1 - error[k] : error[k]);
        if (error && spread) print_held_out(spread[k]);
        puts(!chosen ? "" : was_cut_short(result) ? "  <- best so far" : "  <- chosen");
    }
    putchar('\n');
}

static void print_ending(const pardal_result *result) {
    const char *reason = text_of(result, "ended_by");
    double done = pardal_result_number(result, "num_lambdas"),
           all = pardal_result_number(result, "grid_lambdas");
    if (strcmp(reason, "max_nonzeros") == 0)
        print_field("ended", "after %.0f of %.0f lambdas, at the first with over %.0f non-zeros",
                    done, all, pardal_result_number(result, "max_nonzeros"));
    if (strcmp(reason, "patience") == 0)
        print_field("ended", "after %.0f of %.0f lambdas, as %.0f in a row did not beat the best",
                    done, all, pardal_result_number(result, "patience"));
}

static void print_choice(const pardal_result *result) {
    const char *score = score_name(result);
    bool is_cv = pardal_result_text(result, "rule");
    double error = pardal_result_number(result, is_cv ? "cv_error" : "validation_error"),
           shown = score ? 1 - error : error;
    const char *measure =
        score ? score : text_of(result, is_cv ? "cv_measure" : "validation_measure");
    if (isnan(error) && (is_cv || *text_of(result, "validation_measure")))
        print_field(is_cv ? "cv" : "validation",
                    "no lambda has been judged yet, so the fit shown is that of the first");
    else if (is_cv)
        print_field(score ? "cv score" : "cv error", "%.6g +- %.2g (%s over %.0f folds, rule %s)",
                    shown, pardal_result_number(result, "cv_standard_error"), measure,
                    pardal_result_number(result, "folds"), text_of(result, "rule"));
    else if (*text_of(result, "validation_measure"))
        print_field("validation", "%.6g (%s on %.0f samples; fitted on the other %.0f)", shown,
                    measure, pardal_result_number(result, "validation_samples"),
                    pardal_result_number(result, "training_samples"));
}

static void print_covariates(const pardal_result *result, bool all) {
    enum { MOST_SHOWN = 8 };
    int64_t count = 0, named = 0;
    const double *values = pardal_result_reals(result, "covariates/coefficients", &count);
    const char *const *names = pardal_result_texts(result, "covariates/names", &named);
    int64_t outputs = count_outputs(result);
    if (outputs) count /= outputs;
    for (int64_t k = 0; k < count && k < named && (all || k < MOST_SHOWN); k++)
        if (outputs)
            print_outputs(result, k ? "" : "covariates", values + k * outputs, names[k]);
        else
            print_field(k ? "" : "covariates", "%-15.9g %s", values[k], names[k]);
    if (count > MOST_SHOWN && !all)
        print_field("", "and %lld more, which --verbose shows", (long long)count - MOST_SHOWN);
    if (*text_of(result, "source/offset"))
        print_field("offset", "%s", text_of(result, "source/offset"));
}

static void print_filters(const pardal_result *result) {
    static const char *const filters[] = {"keep", "remove", "extract", "exclude", "geno", "maf"};
    for (int k = 0, shown = 0; k < (int)(sizeof filters / sizeof *filters); k++) {
        char key[32];
        snprintf(key, sizeof key, "filters/%s", filters[k]);
        double dropped = pardal_result_number(result, key);
        if (!isnan(dropped))
            print_field(shown++ ? "" : "filters", "--%s dropped %.0f %s", filters[k], dropped,
                        k < 2 ? "sample(s)" : "column(s)");
    }
}

void print_samples(const pardal_result *result) {
    print_filters(result);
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
    if (*text_of(result, "name")) print_field("target", "%s", text_of(result, "name"));
    print_samples(result);
    print_path(result, whole_path);
    double lambda = pardal_result_number(result, "lambda"),
           lambda_max = pardal_result_number(result, "lambda_max");
    print_field("status", "%s", text_of(result, "status"));
    if (*text_of(result, "reason")) print_field("reason", "%s", text_of(result, "reason"));
    print_field("objective", "%.12g", pardal_result_number(result, "objective"));
    print_gap(pardal_result_number(result, "gap"), pardal_result_number(result, "tol"));
    print_field("lambda", "%.9g (lambda_max %.9g)", lambda, lambda_max);
    if (pardal_result_number(result, "has_sigma") > 0)
        print_field("residual", "%.9g (sigma %.9g)", pardal_result_number(result, "residual_norm"),
                    pardal_result_number(result, "sigma"));
    print_ending(result);
    print_choice(result);
    if (!isnan(pardal_result_number(result, "refit_samples")))
        print_field("refit", "on %.0f samples; the chosen lambda, %.6g, grows with their weight",
                    pardal_result_number(result, "refit_samples"), chosen_lambda(result));
    if (!isnan(pardal_result_number(result, "relaxed/gap")))
        print_field("relaxed", "the same columns with no penalty have the loss %.9g (gap %.2e)",
                    pardal_result_number(result, "relaxed/objective"),
                    pardal_result_number(result, "relaxed/gap"));
    print_test_figures(result);
    print_nonzeros(result);
    print_covariates(result, whole_path);
    if (pardal_result_text(result, "class_names/positive"))
        print_field("classes", "%s against %s", text_of(result, "class_names/positive"),
                    text_of(result, "class_names/negative"));
    print_field(
        "work",
        "%.0f outer iterations, %.0f Newton steps, %.0f pass(es) over A, %.0f screening pass(es)",
        pardal_result_number(result, "outer_iterations"),
        pardal_result_number(result, "newton_steps"), pardal_result_number(result, "passes"),
        pardal_result_number(result, "screening_passes"));
}
