#include "problem/classes.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/encoding.h"
#include "base/error.h"
#include "base/monitor.h"
#include "base/number.h"
#include "base/spelling.h"
#include "base/text_index.h"

static const char negative_key[] = "class_names/negative", positive_key[] = "class_names/positive",
                  others_key[] = "class_names/others";

/* The different labels of the samples in use, in ascending order of value. */
typedef struct {
    int64_t count;
    double *values;
    const char **names;
    bool are_text;
    double *encoded; /* what each becomes */
} Classes;

static int compare_reals(const void *left, const void *right) {
    double a = *(const double *)left, b = *(const double *)right;
    return (a > b) - (a < b);
}

static const char *name_of_number(PdArena *arena, double value) {
    char text[PD_REAL_TEXT_BYTES];
    return pd_sprintf(arena, "%s", pd_real_text(value + 0.0, text));
}

static Classes list_classes(PdArena *arena, const PdProblem *problem) {
    const PdSamples *samples = &problem->samples;
    Classes classes = {.values = pd_allocate_reals(arena, problem->a.m),
                       .are_text = samples->class_names != NULL};
    if (!classes.values) return classes;
    int64_t used = 0;
    for (int i = 0; i < problem->a.m; i++)
        if (samples->weights[i] > 0) classes.values[used++] = samples->b[i];
    qsort(classes.values, (size_t)used, sizeof *classes.values, compare_reals);
    for (int64_t k = 0; k < used; k++)
        if (k == 0 || classes.values[k] != classes.values[classes.count - 1])
            classes.values[classes.count++] = classes.values[k];
    classes.encoded = pd_allocate_reals(arena, classes.count);
    classes.names = pd_allocate(arena, classes.count, sizeof *classes.names);
    for (int64_t k = 0; classes.names && k < classes.count; k++)
        classes.names[k] = classes.are_text ? samples->class_names[(int64_t)classes.values[k]]
                                            : name_of_number(arena, classes.values[k]);
    return classes;
}

/* Tables read TRUE and FALSE as numbers. */
static double number_of(const char *label) {
    return pd_is_among(label, "true|false") ? pd_is_among(label, "true") : pd_real_of(label);
}

/* Where the labels are numbers, 2.0 means the class 2. */
static const char *as_name(PdArena *arena, const Classes *classes, const char *label) {
    return classes->are_text || isnan(number_of(label)) ? label
                                                        : name_of_number(arena, number_of(label));
}

static const char *hint_at(PdArena *arena, const char *label, const char *const *names,
                           int64_t count) {
    const char *alike = pd_find_lookalike(arena, label, names, count);
    return alike ? pd_sprintf(arena, " (is it '%.80s'?)", alike) : "";
}

/* The numbers for the negative and the positive class: the fit's, if there is one. */
static const double *codes_of(const PdRecord *fit) {
    static const double plain[] = {0, 1};
    int64_t count = 0;
    const double *codes = pd_get_values(fit, "classes", PD_REAL, &count);
    return count == 2 ? codes : plain;
}

static void warn_of_lookalike(const PdSettling *settling, const char *label,
                              const char *const *others, int64_t count) {
    const char *alike = pd_find_lookalike(settling->arena, label, others, count);
    if (alike)
        pd_warn(settling->options, &settling->problem->comm,
                "the labels '%.80s' and '%.80s' are taken for different classes; if they are one, "
                "spell them alike",
                label, alike);
}

static pardal_code one_against_the_rest(const PdSettling *settling, Classes *classes) {
    PdArena *arena = settling->arena;
    const char *label = as_name(arena, classes, settling->positive_class),
               *fitted_negative = pd_get_text(settling->fit, negative_key);
    if (fitted_negative && pd_is_same_text(fitted_negative, label))
        return pd_fail(PARDAL_ERROR_INPUT,
                       "--positive-class names '%.80s', the fit's negative class; name the label "
                       "that stands for its positive class",
                       label);
    const char **others = pd_allocate(arena, classes->count, sizeof *others);
    if (!others) return arena->code;
    int64_t count = 0;
    for (int64_t k = 0; k < classes->count; k++) {
        bool positive = pd_is_same_text(classes->names[k], label);
        classes->encoded[k] = codes_of(settling->fit)[positive];
        if (!positive) others[count++] = classes->names[k];
    }
    if (count == classes->count)
        return pd_fail(PARDAL_ERROR_INPUT,
                       "--positive-class names '%.80s'%s, which no sample in use has; choose among "
                       "%s",
                       label, hint_at(arena, label, others, count),
                       pd_list_texts(arena, others, count));
    if (classes->are_text) warn_of_lookalike(settling, label, others, count);
    PdRecord *facts = settling->problem->samples.facts;
    pd_put_text(facts, "positive_class", label);
    pd_put_text(facts, negative_key, count == 1 ? others[0] : "all others");
    pd_put_text(facts, positive_key, label);
    pd_put_texts(facts, others_key, others, count);
    return PARDAL_OK;
}

static pardal_code two_named_classes(const PdSettling *settling, Classes *classes) {
    const PdProblem *problem = settling->problem;
    const char *list = pd_list_texts(settling->arena, classes->names, classes->count);
    bool classifies = settling->options->loss_classifies;
    if (classes->count != 2)
        return pd_fail(PARDAL_ERROR_INPUT, "b is text, with %s: %s; %s%s",
                       classes->count > 2 ? "three or more classes" : "one class in use", list,
                       classes->count > 2 ? "fit them all with --loss multinomial, or choose one "
                                            "against the rest with --positive-class"
                                          : "check the target and the sample weights",
                       classes->count > 2 && !classifies ? " and --loss logistic, or give numbers"
                                                         : "");
    for (int k = 0; k < 2; k++)
        classes->encoded[k] = problem->samples.keeps_codes ? classes->values[k] : k;
    warn_of_lookalike(settling, classes->names[0], classes->names + 1, 1);
    if (!classifies)
        pd_warn(settling->options, &problem->comm,
                "b has the classes %s, which are fitted as the numbers %g and %g; to classify, add "
                "--loss logistic",
                list, classes->encoded[0], classes->encoded[1]);
    else if (strncasecmp(classes->names[1], "control", strlen("control")) == 0)
        pd_warn(settling->options, &problem->comm,
                "the positive class is '%.80s', as it sorts last; for the usual signs, give "
                "--positive-class '%.80s'",
                classes->names[1], classes->names[0]);
    pd_put_reals(problem->samples.facts, "classes", classes->encoded, 2);
    pd_put_text(problem->samples.facts, negative_key, classes->names[0]);
    pd_put_text(problem->samples.facts, positive_key, classes->names[1]);
    return PARDAL_OK;
}

static pardal_code as_the_fit_names_them(const PdSettling *settling, Classes *classes) {
    PdArena *arena = settling->arena;
    int64_t count = 0;
    const char *const *others = pd_get_values(settling->fit, others_key, PD_TEXT, &count);
    const char *negative = pd_get_text(settling->fit, negative_key);
    if (!others) others = &negative, count = 1;
    const char **known = pd_allocate(arena, count + 1, sizeof *known);
    if (!known) return arena->code;
    for (int64_t k = 0; k <= count; k++)
        known[k] =
            as_name(arena, classes, k ? others[k - 1] : pd_get_text(settling->fit, positive_key));
    PdTextIndex index = pd_index_texts(arena, known, count + 1);
    for (int64_t k = 0; k < classes->count && !arena->code; k++) {
        int64_t place = pd_find_text(&index, classes->names[k]);
        if (place < 0)
            return pd_fail(PARDAL_ERROR_INPUT,
                           "b has the class '%.80s'%s, but the model was fitted on %s; use the "
                           "same labels, or say with --positive-class which stands for '%.80s'",
                           classes->names[k], hint_at(arena, classes->names[k], known, count + 1),
                           pd_list_texts(arena, known, count + 1), known[0]);
        classes->encoded[k] = codes_of(settling->fit)[place == 0];
    }
    return arena->code;
}

static pardal_code as_numbers(const PdSettling *settling, Classes *classes) {
    for (int64_t k = 0; k < classes->count; k++) {
        classes->encoded[k] = number_of(classes->names[k]);
        if (!isfinite(classes->encoded[k]))
            return pd_fail(PARDAL_ERROR_INPUT,
                           "b has the label '%.80s', but the model was fitted on numbers; give "
                           "numbers%s",
                           classes->names[k],
                           pd_get(settling->fit, "classes")
                               ? ", or say with --positive-class which label stands for the larger"
                               : "");
    }
    return PARDAL_OK;
}

typedef pardal_code Encoder(const PdSettling *settling, Classes *classes);

/* NULL for numbers that stay as they are. */
static Encoder *choose_encoder(const PdSettling *settling) {
    const PdRecord *fit = settling->fit;
    bool are_text = settling->problem->samples.class_names;
    const char *negative = pd_get_text(fit, negative_key),
               *positive = pd_get_text(fit, positive_key);
    if (settling->positive_class) return one_against_the_rest;
    if (!pd_get(fit, "command")) return are_text ? two_named_classes : NULL;
    if (!negative || !positive) return are_text ? as_numbers : NULL;
    if (are_text || pd_get(fit, "positive_class") ||
        !isnan(number_of(negative) + number_of(positive)))
        return as_the_fit_names_them;
    pd_warn(settling->options, &settling->problem->comm,
            "b has numbers, and the fit has named classes: %g is taken for '%.80s' and %g for "
            "'%.80s'; if that is wrong, say with --positive-class which stands for the second",
            codes_of(fit)[0], negative, codes_of(fit)[1], positive);
    return NULL;
}

static pardal_code check_are_classes(const PdSettling *settling, const Classes *classes) {
    enum { FEW = 10, MOST = 1000 };
    int64_t used = 0;
    bool are_whole = true;
    for (int i = 0; i < settling->problem->a.m; i++)
        used += settling->problem->samples.weights[i] > 0;
    for (int64_t k = 0; k < classes->count; k++)
        are_whole &= classes->values[k] == floor(classes->values[k]);
    if (classes->count <= FEW ||
        (are_whole && 2 * classes->count <= used && classes->count <= MOST))
        return PARDAL_OK;
    return pd_fail(PARDAL_ERROR_INPUT,
                   "the target has %lld different values in %lld samples, such as %s, so it looks "
                   "continuous and not like classes; use --loss squared, or merge them into at "
                   "most %d classes with names or whole numbers",
                   (long long)classes->count, (long long)used,
                   pd_list_texts(settling->arena, classes->names, 3), MOST);
}

static pardal_code new_classes(const PdSettling *settling, Classes *classes) {
    pardal_code code = check_are_classes(settling, classes);
    if (code) return code;
    const PdSamples *samples = &settling->problem->samples;
    for (int64_t k = 0; k < classes->count; k++) {
        classes->encoded[k] = (double)k;
        if (classes->are_text) warn_of_lookalike(settling, classes->names[k], classes->names, k);
    }
    pd_put_integer(samples->facts, "num_outputs", classes->count);
    pd_put_texts(samples->facts, "outputs", classes->names, classes->count);
    pd_put_reals(samples->facts, "classes",
                 classes->are_text && !samples->keeps_codes ? classes->encoded : classes->values,
                 classes->count);
    pd_put_integer(samples->facts, "classes_are_text", classes->are_text);
    return PARDAL_OK;
}

static pardal_code classes_of_the_fit(const PdSettling *settling, Classes *classes) {
    PdArena *arena = settling->arena;
    int64_t count = 0;
    const char *const *fitted = pd_get_values(settling->fit, "outputs", PD_TEXT, &count);
    if (count != pd_outputs_of(settling->fit))
        return pd_fail(PARDAL_ERROR_INPUT, "the result's classes are missing or damaged; give a "
                                           "file that pardal wrote");
    PdTextIndex index = pd_index_texts(arena, fitted, count);
    for (int64_t k = 0; k < classes->count && !arena->code; k++) {
        const char *name = classes->names[k];
        int64_t place = pd_find_text(&index, name);
        if (place < 0 && !isnan(number_of(name)))
            place = pd_find_text(&index, name_of_number(arena, number_of(name)));
        if (place < 0)
            return pd_fail(PARDAL_ERROR_INPUT,
                           "b has the class '%.80s'%s, but the model was fitted on %s; use the "
                           "same labels, or leave those samples out",
                           name, hint_at(arena, name, fitted, count),
                           pd_list_texts(arena, fitted, count));
        classes->encoded[k] = (double)place;
    }
    pd_put_integer(settling->problem->samples.facts, "num_outputs", count);
    return arena->code;
}

static pardal_code encode_with(const PdSettling *settling, Encoder *encode) {
    const PdSamples *samples = &settling->problem->samples;
    Classes classes = list_classes(settling->arena, settling->problem);
    pardal_code code = settling->arena->code ? settling->arena->code : encode(settling, &classes);
    for (int i = 0; i < settling->problem->a.m && !code; i++) {
        const double *known = bsearch(&samples->b[i], classes.values, (size_t)classes.count,
                                      sizeof *known, compare_reals);
        samples->b[i] =
            known && !isnan(samples->b[i]) ? classes.encoded[known - classes.values] : NAN;
    }
    return code;
}

pardal_code pd_encode_classes(const PdSettling *settling) {
    Encoder *encode = choose_encoder(settling);
    return encode ? encode_with(settling, encode) : PARDAL_OK;
}

pardal_code pd_number_classes(const PdSettling *settling) {
    return encode_with(settling, settling->fit ? classes_of_the_fit : new_classes);
}
