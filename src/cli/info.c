#include <math.h>
#include <string.h>

#include "cli/cli.h"

enum { LARGEST_SHOWN = 10 };

/* Coefficients, with the names of a sorted list of columns that holds them all. */
typedef struct {
    int64_t count, named;
    const int64_t *index, *named_index;
    const double *value;
    const char *const *names;
} List;

static List list_of(const pardal_result *result, bool path) {
    List list = {0};
    int64_t values = 0, names = 0;
    list.index = pardal_result_integers(result, path ? "path/w/indices" : "support", &list.count);
    list.value = pardal_result_reals(result, path ? "path/w/data" : "coefficients", &values);
    list.named_index =
        pardal_result_integers(result, path ? "path/support" : "support", &list.named);
    list.names = pardal_result_texts(result, path ? "path/support_names" : "support_names", &names);
    if (values != list.count) list.count = 0;
    if (names != list.named) list.named = 0;
    return list;
}

static const char *name_of(const List *list, int64_t k) {
    for (int64_t low = 0, high = list->named; low < high;) {
        int64_t middle = low + (high - low) / 2;
        if (list->named_index[middle] == list->index[k]) return list->names[middle];
        *(list->named_index[middle] < list->index[k] ? &low : &high) =
            middle + (list->named_index[middle] < list->index[k]);
    }
    return "";
}

static int find_largest(const List *list, int64_t places[LARGEST_SHOWN + 1]) {
    int count = 0;
    for (int64_t k = 0; k < list->count; k++) {
        int place = count;
        for (; place > 0 && fabs(list->value[k]) > fabs(list->value[places[place - 1]]); place--)
            places[place] = places[place - 1];
        places[place] = k;
        count += count < LARGEST_SHOWN;
    }
    return count;
}

static void print_largest_as_json(const pardal_result *result) {
    List list = list_of(result, false);
    int64_t places[LARGEST_SHOWN + 1];
    printf(", \"largest\": [");
    for (int k = 0, count = find_largest(&list, places); k < count; k++) {
        printf("%s{\"index\": %lld, \"name\": ", k ? ", " : "", (long long)list.index[places[k]]);
        print_json_text(name_of(&list, places[k]));
        printf(", \"coefficient\": ");
        print_json_number(list.value[places[k]]);
        putchar('}');
    }
    putchar(']');
}

static void print_result(const Call *call, const pardal_result *result) {
    print_field("result of", "pardal %s, %.0f x %.0f%s%s", text_of(result, "command"),
                pardal_result_number(result, "m"), pardal_result_number(result, "n"),
                *text_of(result, "matrix_kind") ? " " : "", text_of(result, "matrix_kind"));
    if (!pardal_result_text(result, "status")) return;
    print_summary(result, call->verbose);
    List list = list_of(result, false);
    int64_t places[LARGEST_SHOWN + 1];
    if (list.count) printf("\n%12s %16s  %s\n", "column", "coefficient", list.named ? "name" : "");
    for (int k = 0, count = find_largest(&list, places); k < count; k++) {
        printf("%12lld %16.9g  ", (long long)list.index[places[k]], list.value[places[k]]);
        print_plain(stdout, name_of(&list, places[k]));
        putchar('\n');
    }
}

/* A path gives the coefficients of every lambda, and a column that says which. */
static void print_csv(const pardal_result *result) {
    int64_t points = 0, starts = 0;
    const double *lambda = pardal_result_reals(result, "path/lambda", &points);
    const int64_t *start = pardal_result_integers(result, "path/w/indptr", &starts);
    bool path =
        strcmp(text_of(result, "command"), "path") == 0 && points > 0 && starts == points + 1;
    List list = list_of(result, path);
    printf("index,name,coefficient%s\n", path ? ",lambda" : "");
    for (int64_t k = 0, point = 0; k < list.count; k++) {
        printf("%lld,", (long long)list.index[k]);
        print_csv_text(name_of(&list, k));
        putchar(',');
        print_exact(list.value[k]);
        while (path && point + 1 < points && k >= start[point + 1]) point++;
        if (path) putchar(','), print_exact(lambda[point]);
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
    print_field("b", "%s", text_of(report, "target"));
    if (*text_of(report, "names")) print_field("names", "%s", text_of(report, "names"));
    if (!isnan(pardal_result_number(report, "lambda")))
        print_field("lambda", "%.9g", pardal_result_number(report, "lambda"));
    char note[96];
    snprintf(note, sizeof note, " per rank on %.0f rank(s), and up to 15%% more if there is room",
             pardal_result_number(report, "ranks"));
    print_bytes("size of A", pardal_result_number(report, "matrix_bytes"), "");
    print_bytes("memory", pardal_result_number(report, "memory_per_rank_bytes"), note);
}

int run_info(Call *call) {
    pardal_result *report = NULL, *result = NULL;
    pardal_code code = pardal_inspect(MPI_COMM_WORLD, call->operands[0], call->options, &report);
    if (!code && strcmp(text_of(report, "file_kind"), "result") == 0)
        code = pardal_result_read(MPI_COMM_WORLD, call->operands[0], &result);
    int exit_code = code ? fail(call, code) : EXIT_DONE;
    bool csv = given(call, "csv");
    if (!code && csv && (!result || call->json)) {
        say(call, "error",
            result
                ? "--csv and --json both want standard output; choose one"
                : "--csv lists the coefficients of a result, but this is a problem; fit it first");
        exit_code = EXIT_BAD_INPUT;
    } else if (!code && call->speaks) {
        if (csv)
            print_csv(result);
        else if (call->json)
            print_json(result ? result : report,
                       (Extra[]){{"file_kind", text_of(report, "file_kind"), 0}, {0}},
                       result ? print_largest_as_json : NULL);
        else if (result)
            print_result(call, result);
        else
            print_problem(report);
    }
    pardal_result_destroy(result);
    pardal_result_destroy(report);
    return exit_code;
}
