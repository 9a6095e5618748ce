#include "io/split_data.h"

#include <string.h>
#include <strings.h>

#include "base/spelling.h"

static const char training_words[] = "0|false|f|no|n|train|training";
static const char held_out_words[] = "1|true|t|yes|y|test|testing|val|valid|validate|validation|"
                                     "held_out|held-out|held out|heldout|hold_out|hold-out|holdout";

static const double *read_words(PdScope *scope, const PdValues *values) {
    double *marks = pd_take_reals(&scope->arena, values->count);
    const char *held_out = NULL;
    for (int64_t k = 0; k < values->count && !pd_scope_code(scope); k++) {
        const char *word = values->texts[k];
        marks[k] = NAN;
        if (!word) continue;
        marks[k] = pd_is_among(word, held_out_words);
        if (marks[k] == 0 && !pd_is_among(word, training_words))
            pd_refuse(scope,
                      "%s, has '%.80s'; mark the rows to hold out with 1, those to train on with "
                      "0, and any others with NA",
                      values->label, word);
        if (marks[k] != 1) continue;
        if (held_out && strcasecmp(word, held_out) != 0)
            pd_refuse(scope,
                      "%s, has both '%.80s' and '%.80s'; keep the one that is to choose lambda, "
                      "and write NA for the other",
                      values->label, held_out, word);
        held_out = word;
    }
    return marks;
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
    const double *marks =
        values->are_codes || values->not_numbers ? read_words(scope, values) : values->numbers;
    return pd_scope_code(scope) ? NULL : marks;
}
