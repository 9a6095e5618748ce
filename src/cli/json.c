/* A result as one JSON object. "a/b" becomes the member b of an object a. */
#include <math.h>
#include <string.h>

#include "cli/cli.h"

typedef struct {
    const pardal_result *result;
    const Extra *extras;
    int own_count;
} Members;

static bool is_shown_array(const char *name) {
    static const char *const shown[] = {"path/lambda",
                                        "path/objective",
                                        "path/gap",
                                        "path/intercept",
                                        "path/nonzeros",
                                        "path/residual_norm",
                                        "path/l1_norm",
                                        "cv/mean",
                                        "cv/standard_error",
                                        "classes",
                                        "lambda",
                                        "mean_squared_error",
                                        "mean_deviance",
                                        "accuracy",
                                        "auc",
                                        "r2",
                                        "validation/error",
                                        "validation/auc",
                                        "cv/auc",
                                        "cv/accuracy",
                                        "cv/concordance",
                                        "validation/accuracy",
                                        "validation/concordance",
                                        "concordance",
                                        "intercept",
                                        "outputs",
                                        "times",
                                        "covariates_alone/intercept",
                                        "relaxed/intercept",
                                        "covariates/names",
                                        "covariates/coefficients"};
    for (size_t k = 0; k < sizeof shown / sizeof *shown; k++)
        if (strcmp(name, shown[k]) == 0) return true;
    return strncmp(name, "test/", strlen("test/")) == 0;
}

/* The result's names and then the extras'; "" for one that is left out, NULL past the last. */
static const char *name_at(const Members *members, int index) {
    if (index >= members->own_count) return members->extras[index - members->own_count].name;
    int is_array = 0;
    const char *name = pardal_result_name(members->result, index, &is_array);
    for (const Extra *extra = members->extras; extra->name; extra++)
        if (strcmp(extra->name, name) == 0) return "";
    return !is_array || is_shown_array(name) ? name : "";
}

void print_json_number(double value) {
    if (isfinite(value))
        print_exact(value);
    else
        fputs("null", stdout);
}

/* 0 unless it is a table with an entry for each output. */
static int64_t row_width(const pardal_result *result, const char *name) {
    bool is_table =
        strcmp(name, "path/intercept") == 0 || strcmp(name, "covariates/coefficients") == 0;
    return is_table ? count_outputs(result) : 0;
}

static void print_value(const Members *members, int index) {
    const Extra *extra =
        index >= members->own_count ? &members->extras[index - members->own_count] : NULL;
    int is_array = 0;
    const char *name = extra ? NULL : pardal_result_name(members->result, index, &is_array);
    const char *text = extra ? extra->text : pardal_result_text(members->result, name);
    if (text) {
        print_json_text(text);
        return;
    }
    int64_t count = 1;
    const double *reals =
        extra ? &extra->number : pardal_result_reals(members->result, name, &count);
    const int64_t *integers = reals ? NULL : pardal_result_integers(members->result, name, &count);
    const char *const *texts =
        reals || integers ? NULL : pardal_result_texts(members->result, name, &count);
    int64_t width = name ? row_width(members->result, name) : 0;
    fputs(is_array ? "[" : "", stdout);
    for (int64_t k = 0; k < count; k++) {
        fputs(k ? ", " : "", stdout);
        fputs(width && k % width == 0 ? "[" : "", stdout);
        if (texts) print_json_text(texts[k]);
        if (reals) print_json_number(reals[k]);
        if (integers) printf("%lld", (long long)integers[k]);
        fputs(width && ((k + 1) % width == 0 || k + 1 == count) ? "]" : "", stdout);
    }
    fputs(is_array ? "]" : "", stdout);
}

/* The first member whose name starts with these `length` bytes. */
static int first_with(const Members *members, const char *name, size_t length) {
    int index = 0;
    while (strncmp(name_at(members, index), name, length) != 0) index++;
    return index;
}

static void print_key(const char *separator, const char *name, size_t length) {
    char key[256];
    snprintf(key, sizeof key, "%.*s", (int)length, name);
    fputs(separator, stdout);
    print_json_text(key);
    fputs(": ", stdout);
}

static void print_group(const Members *members, int first, size_t length) {
    const char *prefix = name_at(members, first), *name = NULL;
    for (int k = first; (name = name_at(members, k)) != NULL; k++) {
        if (strncmp(name, prefix, length) != 0) continue;
        print_key(k == first ? "{" : ", ", name + length, strlen(name + length));
        print_value(members, k);
    }
    putchar('}');
}

void print_json_object(const pardal_result *result, const Extra *extras,
                       void (*more)(const pardal_result *result)) {
    Members members = {result, extras, 0};
    while (pardal_result_name(result, members.own_count, NULL)) members.own_count++;
    const char *separator = "", *name = NULL;
    putchar('{');
    for (int k = 0; (name = name_at(&members, k)) != NULL; k++) {
        size_t length = strcspn(name, "/");
        if (!*name || (name[length] && first_with(&members, name, length + 1) < k)) continue;
        print_key(separator, name, length);
        if (name[length])
            print_group(&members, k, length + 1);
        else
            print_value(&members, k);
        separator = ", ";
    }
    if (more) more(result);
    putchar('}');
}

void print_json(const pardal_result *result, const Extra *extras,
                void (*more)(const pardal_result *result)) {
    print_json_object(result, extras, has_targets(result) ? print_json_targets : more);
    putchar('\n');
}
