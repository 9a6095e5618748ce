#include "io/split_data.h"

#include <string.h>
#include <strings.h>

#include "base/spelling.h"

static const char training_words[] = "0|false|f|no|n|train|training";
static const char validation_words[] = "val|valid|validate|validation";
static const char test_words[] = "test|testing";
static const char held_out_words[] =
    "1|true|t|yes|y|held_out|held-out|held out|heldout|hold_out|hold-out|holdout";

/* Beside val, test marks the test rows. Otherwise it chooses lambda, as any word for held out does.
 */
static const double *read_words(PdScope *scope, const PdValues *values) {
    double *marks = pd_allocate_reals(&scope->arena, values->count);
    bool has_validation = false;
    for (int64_t k = 0; k < values->count && !has_validation; k++)
        has_validation = values->texts[k] && pd_is_among(values->texts[k], validation_words);
    const char *held_out = NULL;
    for (int64_t k = 0; k < values->count && !pd_scope_code(scope); k++) {
        const char *word = values->texts[k];
        marks[k] = word ? PD_TRAINING_ROW : NAN;
        if (!word || pd_is_among(word, training_words)) continue;
        bool is_test = pd_is_among(word, test_words);
        marks[k] = is_test && has_validation ? PD_TEST_ROW : PD_VALIDATION_ROW;
        if (marks[k] == PD_TEST_ROW) continue;
        if (!is_test && !pd_is_among(word, validation_words) && !pd_is_among(word, held_out_words))
            pd_refuse(scope,
                      "%s, has '%.80s'; mark the rows to hold out with 1, those to train on with "
                      "0, and any others with NA, or use the labels train, val and test",
                      values->label, word);
        if (held_out && strcasecmp(word, held_out) != 0)
            pd_refuse(scope,
                      "%s, has both '%.80s' and '%.80s'; write val for the rows that are to choose "
                      "lambda, and test or NA for the others",
                      values->label, held_out, word);
        held_out = word;
    }
    return marks;
}

/* Nothing says which of 0, 1 and 2 the test rows are. */
static const double *read_numbers(PdScope *scope, const PdValues *values) {
    for (int64_t k = 0; k < values->count; k++)
        if (values->numbers[k] == PD_TEST_ROW)
            pd_refuse(scope,
                      "--validation has 2 at row %lld (counting from 0); mark the rows to hold out "
                      "with 1, and those to train on with 0, or use the labels train, val and test",
                      (long long)k);
    return values->numbers;
}

/* In a column named so, 1 or "yes" means the opposite of what is asked. */
static bool marks_training(const PdValues *values) {
    const char *heading = values->label + strlen(values->label);
    while (heading > values->label && !strchr(":/ ", heading[-1])) heading--;
    for (int64_t k = 0; values->texts && k < values->count; k++)
        if (values->texts[k] && pd_is_among(values->texts[k], "train|training")) return false;
    return pd_is_among(
        heading,
        "train|training|is_train|is_training|in_train|istrain|train_set|training_set|train_mask");
}

const double *pd_values_split(PdReading *reading, const PdValues *values) {
    PdScope *scope = &reading->scope;
    if (pd_scope_code(scope)) return NULL;
    if (marks_training(values))
        pd_refuse(scope,
                  "%s, seems to mark the training rows, but 1 means held out; swap 0 and 1, and "
                  "rename it",
                  values->label);
    const double *marks = values->are_codes || values->not_numbers ? read_words(scope, values)
                                                                   : read_numbers(scope, values);
    return pd_scope_code(scope) ? NULL : marks;
}
