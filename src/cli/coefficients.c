#include "cli/coefficients.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { KEY_BYTES = 64 };

static Coefficients list_of(const pardal_result *result, bool path) {
    Coefficients list = {result,
                         path,
                         .lambda = NAN,
                         .intercept = NAN,
                         .outputs = count_outputs(result),
                         .name = text_of(result, "name")};
    int64_t values = 0;
    list.index = pardal_result_integers(result, path ? "path/w/indices" : "support", &list.count);
    list.value = pardal_result_reals(result, path ? "path/w/data" : "coefficients", &values);
    list.is_complex = pardal_result_number(result, "complex") > 0;
    if (list.outputs && !path) list.count *= list.outputs;
    if (values != list.count << list.is_complex) list.count = 0;
    return list;
}

int64_t column_at(const Coefficients *list, int64_t k) {
    return !list->outputs  ? list->index[k]
           : list->of_path ? list->index[k] / list->outputs
                           : list->index[k / list->outputs];
}

int64_t output_at(const Coefficients *list, int64_t k) {
    return !list->outputs ? 0 : llabs(list->of_path ? list->index[k] : k) % list->outputs;
}

Coefficients own_coefficients(const pardal_result *result) {
    Coefficients list = list_of(result, false);
    list.lambda = pardal_result_number(result, "lambda");
    list.intercept = pardal_result_number(result, "intercept");
    return list;
}

/* 0 unless the result has a whole path. */
static int64_t count_points(const pardal_result *result) {
    int64_t points = 0, starts = 0, intercepts = 0;
    pardal_result_reals(result, "path/lambda", &points);
    pardal_result_reals(result, "path/intercept", &intercepts);
    const int64_t *start = pardal_result_integers(result, "path/w/indptr", &starts);
    if (starts != points + 1 || intercepts < points || start[0] != 0) return 0;
    for (int64_t k = 0; k < points; k++)
        if (start[k] > start[k + 1]) return 0;
    return start[points] == list_of(result, true).count ? points : 0;
}

static Coefficients at_point(const pardal_result *result, int64_t point) {
    const int64_t *start = pardal_result_integers(result, "path/w/indptr", NULL);
    Coefficients list = list_of(result, true);
    list.count = start[point + 1] - start[point];
    if (list.count) list.index += start[point], list.value += start[point] << list.is_complex;
    list.lambda = pardal_result_reals(result, "path/lambda", NULL)[point];
    list.intercept = pardal_result_reals(result, "path/intercept", NULL)[point];
    return list;
}

static bool choose_relaxed(Call *call, Coefficients *list) {
    int64_t count = 0;
    list->value = pardal_result_reals(list->result, "relaxed/coefficients", &count);
    list->intercept = pardal_result_number(list->result, "relaxed/intercept");
    bool has_them = pardal_result_reals(list->result, "relaxed/intercept", NULL) &&
                    count == list->count << list->is_complex;
    if (!has_them)
        say(call, "error", "the result has no relaxed fit; fit it with --relax, or drop that here");
    else if (given(call, "lambda"))
        say(call, "error", "only the result's own fit is relaxed; drop --lambda, or --relax");
    return has_them && !given(call, "lambda");
}

bool choose_coefficients(Call *call, const pardal_result *result, Coefficients *list) {
    /* Loose enough for a lambda that was copied from a printed table. */
    static const double slack = 1e-4;
    *list = own_coefficients(result);
    if (given(call, "relax")) return choose_relaxed(call, list);
    if (!given(call, "lambda")) return true;
    double wanted = strtod(given(call, "lambda"), NULL);
    for (int64_t k = 0, points = count_points(result); k < points; k++) {
        Coefficients next = at_point(result, k);
        if (fabs(next.lambda - wanted) < fabs(list->lambda - wanted)) *list = next;
    }
    if (fabs(list->lambda - wanted) <= slack * wanted) return true;
    say(call, "error", "the result has no fit for lambda = %g; the nearest is %.9g", wanted,
        list->lambda);
    return false;
}

/* In the sorted list of columns that the result describes; -1 unless that has `count` of them. */
static int64_t place_of(const Coefficients *list, int64_t column, int64_t count) {
    int64_t high = 0, low = 0;
    const int64_t *columns =
        pardal_result_integers(list->result, list->of_path ? "path/support" : "support", &high);
    for (high = high == count ? high : 0; low < high;) {
        int64_t middle = low + (high - low) / 2;
        if (columns[middle] == column) return middle;
        if (columns[middle] < column)
            low = middle + 1;
        else
            high = middle;
    }
    return -1;
}

static const char *key_of(const Coefficients *list, const char *field, char key[KEY_BYTES]) {
    snprintf(key, KEY_BYTES, "%ssupport_%s", list->of_path ? "path/" : "", field);
    return key;
}

const char *text_about(const Coefficients *list, const char *field, int64_t k) {
    char key[KEY_BYTES];
    int64_t count = 0, column = column_at(list, k);
    if (list->described_by) list = list->described_by[k];
    const char *const *texts = pardal_result_texts(list->result, key_of(list, field, key), &count);
    int64_t place = place_of(list, column, count);
    return place < 0 ? "" : texts[place];
}

int64_t number_about(const Coefficients *list, const char *field, int64_t k) {
    char key[KEY_BYTES];
    int64_t count = 0, column = column_at(list, k);
    if (list->described_by) list = list->described_by[k];
    const int64_t *numbers = pardal_result_integers(list->result, key_of(list, field, key), &count);
    int64_t place = place_of(list, column, count);
    return place < 0 ? 0 : numbers[place];
}

void warn_if_unfinished(Call *call, const pardal_result *result) {
    const char *status = pardal_result_text(result, "status");
    /* Targets that failed have no weights to doubt. */
    if (pardal_result_number(result, "targets_converged") +
            pardal_result_number(result, "targets_failed") ==
        pardal_result_number(result, "num_targets"))
        return;
    if (status && strcmp(status, "converged") != 0)
        say(call, "warning", "the fit ended as '%s', so these weights may not be certified",
            status);
}

static void print_lines(Coefficients list, bool with_lambda, bool with_variants, bool with_target) {
    for (int64_t k = 0; k < list.count; k++) {
        if (list.outputs && list.value[k] == 0) continue;
        printf("%lld,", (long long)column_at(&list, k));
        print_csv_text(text_about(&list, "names", k));
        putchar(',');
        print_exact(list.value[k << list.is_complex]);
        if (list.is_complex) putchar(','), print_exact(list.value[2 * k + 1]);
        if (with_lambda) putchar(','), print_exact(list.lambda);
        if (with_variants) {
            putchar(','), print_csv_text(text_about(&list, "chromosomes", k));
            printf(",%lld,", (long long)number_about(&list, "positions", k));
            print_csv_text(text_about(&list, "alleles", k));
            putchar(','), print_csv_text(text_about(&list, "other_alleles", k));
        }
        if (with_target) putchar(','), print_csv_text(list.name);
        if (list.outputs)
            putchar(','), print_csv_text(output_name_at(list.result, output_at(&list, k)));
        putchar('\n');
    }
}

/* A path that chose no lambda gives the coefficients of all, and a column that says which. */
static int print_fit(Call *call, const pardal_result *result, bool with_header, bool with_target) {
    Coefficients chosen;
    if (!choose_coefficients(call, result, &chosen)) return EXIT_BAD_INPUT;
    bool has_choice = given(call, "lambda") || given(call, "relax") ||
                      strcmp(text_of(result, "command"), "path") != 0 ||
                      pardal_result_reals(result, "validation/error", NULL),
         with_variants = pardal_result_texts(result, "support_alleles", NULL);
    int64_t points = has_choice ? 0 : count_points(result);
    if (with_header)
        printf("index,name,%s%s%s%s\n",
               chosen.is_complex ? "coefficient_real,coefficient_imag" : "coefficient",
               points ? ",lambda" : "",
               with_variants ? ",chromosome,position,allele,other_allele" : "",
               with_target      ? ",target"
               : chosen.outputs ? ",output"
                                : "");
    if (!points) print_lines(chosen, false, with_variants, with_target);
    for (int64_t k = 0; k < points; k++)
        print_lines(at_point(result, k), true, with_variants, with_target);
    return EXIT_DONE;
}

int print_csv(Call *call, const pardal_result *result) {
    warn_if_unfinished(call, result);
    if (!has_targets(result)) return print_fit(call, result, true, false);
    const pardal_result *target = NULL;
    int exit_code = EXIT_DONE;
    for (int64_t k = 0, printed = 0;
         !exit_code && (target = pardal_result_target(result, k)) != NULL; k++)
        if (*text_of(target, "command")) exit_code = print_fit(call, target, printed++ == 0, true);
    return exit_code;
}
