/* What is printed of a result of many targets. */
#include <math.h>
#include <string.h>

#include "cli/cli.h"

/* Without --verbose, more targets than this are listed only if something is wrong with them. */
enum { MOST_LISTED = 40 };

bool has_targets(const pardal_result *result) {
    return pardal_result_target(result, 0) != NULL;
}

void print_json_targets(const pardal_result *result) {
    const pardal_result *target = NULL;
    for (int64_t k = 0; (target = pardal_result_target(result, k)) != NULL; k++) {
        fputs(k ? ", " : ", \"targets\": [", stdout);
        print_json_object(target, (Extra[]){{0}}, NULL);
    }
    if (has_targets(result)) putchar(']');
}

static bool is_well(const pardal_result *target) {
    const char *status = text_of(target, "status");
    return strcmp(status, "converged") == 0 || strcmp(status, "verified") == 0;
}

static void print_number(const pardal_result *target, const char *name, int width, int digits) {
    double value = pardal_result_number(target, name);
    if (isnan(value))
        printf(" %*s", width, "-");
    else
        printf(" %*.*g", width, digits, value);
}

typedef struct {
    const char *key, *heading;
} HeldOut;

/* Of the first target that has one. */
static HeldOut held_out_figure(const pardal_result *result) {
    const pardal_result *target = NULL;
    for (int64_t k = 0; (target = pardal_result_target(result, k)) != NULL; k++) {
        bool by_auc = strcmp(text_of(target, "metric"), "auc") == 0;
        if (pardal_result_text(target, "rule"))
            return (HeldOut){"cv_error", by_auc ? "AUC" : "cv error"};
        if (pardal_result_text(target, "validation_measure"))
            return (HeldOut){"validation_error", by_auc ? "AUC" : "val. error"};
    }
    return (HeldOut){0};
}

static void print_row(const pardal_result *target, HeldOut held_out, Figure test, bool is_fit) {
    double samples = pardal_result_number(target, "m") -
                     fmax(0, pardal_result_number(target, "samples_dropped"));
    printf("%-15s", text_of(target, "status"));
    if (isnan(samples))
        printf(" %8s", "-");
    else
        printf(" %8.0f", samples);
    print_number(target, "lambda", 12, 6);
    if (is_fit) print_number(target, "nonzeros", 9, 9);
    print_number(target, "objective", 16, 10);
    print_number(target, "gap", 9, 3);
    if (held_out.key) {
        double error = pardal_result_number(target, held_out.key);
        if (isnan(error))
            printf(" %12s", "-");
        else
            printf(" %12.6g", strcmp(held_out.heading, "AUC") == 0 ? 1 - error : error);
    }
    if (test.key) print_test_columns(target, test);
    fputs("  ", stdout);
    print_plain(stdout, text_of(target, "name"));
    if (*text_of(target, "reason")) fputs(": ", stdout);
    print_plain(stdout, text_of(target, "reason"));
    putchar('\n');
}

void print_target_table(const pardal_result *result, bool all) {
    HeldOut held_out = held_out_figure(result);
    bool is_fit = pardal_result_text(result, "command");
    printf("%-15s %8s %12s%s %16s %9s", "status", "samples", "lambda", is_fit ? " non-zeros" : "",
           "objective", "gap");
    if (held_out.key) printf(" %12s", held_out.heading);
    const pardal_result *target = NULL;
    Figure test = {0};
    for (int64_t k = 0; !test.key && (target = pardal_result_target(result, k)) != NULL; k++)
        test = main_test_figure(target);
    if (test.key) printf("   test %3s %10s", test.heading, "covariates");
    puts("  target");
    int64_t hidden = 0, unwell = 0;
    for (int64_t k = 0; (target = pardal_result_target(result, k)) != NULL; k++) {
        if (all || k < MOST_LISTED || (!is_well(target) && unwell++ < MOST_LISTED))
            print_row(target, held_out, test, is_fit);
        else
            hidden++;
    }
    if (hidden) printf("and %lld more, which --verbose shows\n", (long long)hidden);
    putchar('\n');
}

void print_targets_summary(const pardal_result *result, bool all) {
    print_samples(result);
    print_target_table(result, all);
    print_field("status", "%s", text_of(result, "status"));
    print_field("targets", "%.0f of %.0f converged, %.0f failed",
                pardal_result_number(result, "targets_converged"),
                pardal_result_number(result, "num_targets"),
                pardal_result_number(result, "targets_failed"));
    print_gap(pardal_result_number(result, "gap"), pardal_result_number(result, "tol"));
    print_field(
        "work", "%.0f batch(es) of up to %.0f, %.0f pass(es) over A, %.0f screening pass(es)",
        pardal_result_number(result, "batches"), pardal_result_number(result, "batch_size"),
        pardal_result_number(result, "passes"), pardal_result_number(result, "screening_passes"));
}
