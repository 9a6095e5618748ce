#include <math.h>
#include <string.h>

#include "cli/coefficients.h"

enum { LARGEST_SHOWN = 10 };

static double size_of(const Coefficients *list, int64_t k) {
    return list->is_complex ? hypot(list->value[2 * k], list->value[2 * k + 1])
                            : fabs(list->value[k]);
}

static int find_largest(const Coefficients *list, int64_t places[LARGEST_SHOWN + 1]) {
    int count = 0;
    for (int64_t k = 0; k < list->count; k++) {
        int place = count;
        if (list->outputs && list->value[k] == 0) continue;
        for (; place > 0 && size_of(list, k) > size_of(list, places[place - 1]); place--)
            places[place] = places[place - 1];
        places[place] = k;
        count += count < LARGEST_SHOWN;
    }
    return count;
}

static void print_largest_as_json(const pardal_result *result) {
    Coefficients list = own_coefficients(result);
    int64_t places[LARGEST_SHOWN + 1];
    printf(", \"largest\": [");
    for (int k = 0, count = find_largest(&list, places); k < count; k++) {
        printf("%s{\"index\": %lld, \"name\": ", k ? ", " : "",
               (long long)column_at(&list, places[k]));
        print_json_text(text_about(&list, "names", places[k]));
        printf(", \"coefficient%s\": ", list.is_complex ? "_real" : "");
        print_json_number(list.value[places[k] << list.is_complex]);
        if (list.is_complex)
            printf(", \"coefficient_imag\": "), print_json_number(list.value[2 * places[k] + 1]);
        if (list.outputs)
            printf(", \"output\": "),
                print_json_text(output_name_at(result, output_at(&list, places[k])));
        putchar('}');
    }
    putchar(']');
}

static void print_result(const Call *call, const pardal_result *result) {
    print_field("result of", "pardal %s, %.0f x %.0f%s%s", text_of(result, "command"),
                pardal_result_number(result, "m"), pardal_result_number(result, "n"),
                *text_of(result, "matrix_kind") ? " " : "", text_of(result, "matrix_kind"));
    if (!pardal_result_text(result, "status")) return;
    (has_targets(result) ? print_targets_summary : print_summary)(result, call->verbose);
    Coefficients list = own_coefficients(result);
    int64_t places[LARGEST_SHOWN + 1];
    if (list.count)
        printf("\n%12s %16s%s  %s%s\n", "column", list.is_complex ? "real" : "coefficient",
               list.is_complex ? "        imaginary" : "", list.outputs ? "output  " : "",
               *text_about(&list, "names", 0) ? "name" : "");
    for (int k = 0, count = find_largest(&list, places); k < count; k++) {
        printf("%12lld %16.9g", (long long)column_at(&list, places[k]),
               list.value[places[k] << list.is_complex]);
        if (list.is_complex) printf(" %16.9g", list.value[2 * places[k] + 1]);
        fputs("  ", stdout);
        if (list.outputs)
            print_plain(stdout, output_name_at(result, output_at(&list, places[k]))),
                fputs("  ", stdout);
        print_plain(stdout, text_about(&list, "names", places[k]));
        putchar('\n');
    }
}

static void print_problem(const pardal_result *report) {
    print_field("problem", "%.0f samples x %.0f features, written by %s",
                pardal_result_number(report, "m"), pardal_result_number(report, "n"),
                text_of(report, "writer"));
    print_field("A", "%s: %s, %s, held as %s", text_of(report, "matrix"),
                text_of(report, "stored_type"), text_of(report, "storage"),
                text_of(report, "matrix_kind"));
    print_field("layout", "%s, from %s", text_of(report, "layout"), text_of(report, "layout_from"));
    if (isnan(pardal_result_number(report, "num_targets")))
        print_field("b", "%s", text_of(report, "target"));
    else
        print_field("targets", "%.0f, from %s", pardal_result_number(report, "num_targets"),
                    text_of(report, "target"));
    if (*text_of(report, "names")) print_field("names", "%s", text_of(report, "names"));
    if (!isnan(pardal_result_number(report, "lambda")))
        print_field("lambda", "%.9g", pardal_result_number(report, "lambda"));
    bool on_disk = strcmp(text_of(report, "assumed_storage"), "disk") == 0;
    char note[160];
    snprintf(note, sizeof note,
             " per rank at the peak of %s on %.0f rank(s), with about %.0f non-zeros%s",
             text_of(report, "memory_for"), pardal_result_number(report, "ranks"),
             pardal_result_number(report, "assumed_nonzeros"), on_disk ? " and A on disk" : "");
    print_bytes("size of A", pardal_result_number(report, "matrix_bytes"), "");
    print_bytes("memory", pardal_result_number(report, "memory_per_rank_bytes"), note);
    print_bytes("at least", pardal_result_number(report, "least_memory_per_rank_bytes"),
                " must be free for each rank; with little more, it runs more slowly");
    double least = pardal_result_number(report, "least_memory_on_disk_bytes");
    if (least < pardal_result_number(report, "least_memory_per_rank_bytes"))
        print_bytes("or", least, " and room for the working set, with --storage disk");
}

/* NULL if the options suit the file. */
static const char *misuse(const Call *call, bool is_result) {
    int lists = (given(call, "csv") != NULL) + (given(call, "score") != NULL);
    if (lists + call->json > 1)
        return "--csv, --score and --json each want standard output; choose one";
    if (lists && !is_result)
        return "--csv and --score list the coefficients of a result, but this is a problem; fit it "
               "first";
    return !lists && given(call, "lambda")
               ? "--lambda picks the fit that --csv or --score lists; add one of them"
               : NULL;
}

/* Returns the exit code. */
static int choose_target(Call *call, const pardal_result **result) {
    if (!*result || !given(call, "target-name")) return EXIT_DONE;
    pardal_code code = pardal_result_find_target(*result, given(call, "target-name"), result);
    if (code) return fail(call, code);
    if (!*text_of(*result, "reason") || !isnan(pardal_result_number(*result, "n")))
        return EXIT_DONE;
    say(call, "error", "the result has no fit for that target: %s", text_of(*result, "reason"));
    return EXIT_BAD_INPUT;
}

static int print_info(Call *call, const pardal_result *report, const pardal_result *result) {
    const char *complaint = misuse(call, result != NULL);
    if (complaint) {
        say(call, "error", "%s", complaint);
        return EXIT_BAD_INPUT;
    }
    int exit_code = choose_target(call, &result);
    if (exit_code) return exit_code;
    if (given(call, "csv")) return print_csv(call, result);
    if (given(call, "score")) return print_score(call, result);
    if (call->json)
        print_json(result ? result : report,
                   (Extra[]){{"file_kind", text_of(report, "file_kind"), 0}, {0}},
                   result ? print_largest_as_json : NULL);
    else if (result)
        print_result(call, result);
    else
        print_problem(report);
    return EXIT_DONE;
}

int run_info(Call *call) {
    pardal_result *report = NULL, *result = NULL;
    int keeping = PARDAL_DUALS_LEFT_OUT |
                  (given(call, "csv") || given(call, "lambda") ? 0 : PARDAL_W_LEFT_OUT);
    pardal_code code = pardal_inspect(pd_world(), call->operands[0], call->options, &report);
    if (!code && strcmp(text_of(report, "file_kind"), "result") == 0)
        code = pardal_result_read_as(pd_world(), call->operands[0], keeping, &result);
    int exit_code = code           ? fail(call, code)
                    : call->speaks ? print_info(call, report, result)
                                   : EXIT_DONE;
    pardal_result_destroy(result);
    pardal_result_destroy(report);
    return exit_code;
}
