#include "io/vectors.h"

#include <math.h>
#include <string.h>

#include "base/error.h"
#include "base/text_index.h"
#include "base/vector.h"
#include "io/table/public.h"

static void refuse_text(PdScope *scope, const PdValues *values) {
    if (!pd_scope_code(scope))
        pd_scope_fail(scope, pd_fail(PARDAL_ERROR_INPUT, "%s", values->not_numbers));
}

const double *pd_values_reals(PdScope *scope, const PdValues *values) {
    if (values->are_codes) pd_refuse(scope, "%s, is categorical text; give numbers", values->label);
    if (values->not_numbers) refuse_text(scope, values);
    return pd_scope_code(scope) ? NULL : values->numbers;
}

static PdCoded keep_codes(PdArena *arena, const PdValues *values) {
    int64_t count = 0;
    for (int64_t k = 0; k < values->count; k++)
        if (values->texts[k]) count = pd_max(count, (int64_t)values->numbers[k] + 1);
    const char **names = pd_allocate(arena, count, sizeof *names);
    double *numbers = pd_allocate_reals(arena, values->count);
    for (int64_t k = 0; numbers && k < values->count; k++) {
        numbers[k] = values->texts[k] ? values->numbers[k] : NAN;
        if (values->texts[k]) names[(int64_t)numbers[k]] = values->texts[k];
    }
    return (PdCoded){numbers, NULL, names, count};
}

static PdCoded number_the_names(PdArena *arena, const PdValues *values) {
    int64_t count = 0;
    const char **names = pd_distinct_texts(arena, values->texts, values->count, &count);
    PdTextIndex index = pd_index_texts(arena, names, count);
    double *numbers = pd_allocate_reals(arena, values->count);
    for (int64_t k = 0; numbers && k < values->count; k++)
        numbers[k] = values->texts[k] ? (double)pd_find_text(&index, values->texts[k]) : NAN;
    return (PdCoded){numbers, NULL, names, count};
}

/* An enumeration may give its members any numbers, and only small ones can index their names. */
static bool has_usable_codes(const PdValues *values) {
    enum { LARGEST_CODE = 1 << 24 };
    for (int64_t k = 0; values->are_codes && k < values->count; k++)
        if (values->texts[k] && !(values->numbers[k] >= 0 && values->numbers[k] <= LARGEST_CODE))
            return false;
    return values->are_codes;
}

static PdCoded as_names(PdScope *scope, const PdValues *values) {
    return (has_usable_codes(values) ? keep_codes : number_the_names)(&scope->arena, values);
}

/* As numbers, 007 would be 7, 7E0 too, and long ones would lose digits. */
static bool are_names(const PdValues *values) {
    for (int64_t k = 0; values->texts && values->numbers && k < values->count; k++) {
        const char *text = values->texts[k];
        if (text &&
            ((text[0] == '0' && text[1] >= '0' && text[1] <= '9') ||
             (strpbrk(text, "eE") && !strpbrk(text, ".,+")) || fabs(values->numbers[k]) >= 0x1p53))
            return true;
    }
    return values->are_codes || values->not_numbers;
}

PdCoded pd_values_labels(PdScope *scope, const PdValues *values, int64_t first) {
    if (pd_scope_code(scope)) return (PdCoded){0};
    PdCoded coded =
        are_names(values) ? as_names(scope, values) : (PdCoded){.numbers = values->numbers};
    const int64_t *exact = coded.names ? NULL : values->integers;
    int64_t *labels = pd_allocate_integers(&scope->arena, values->count);
    for (int64_t k = 0; labels && coded.numbers && k < values->count; k++) {
        double value = coded.numbers[k];
        if (isnan(value))
            labels[k] = -1;
        else if (exact || (value == floor(value) && fabs(value) < 0x1p63))
            labels[k] = exact ? exact[k] : (int64_t)value;
        else
            pd_refuse(scope, "%s, has %g at entry %lld; give a whole number or a name for each",
                      values->label, value, (long long)first + k);
    }
    coded.labels = labels;
    return pd_scope_code(scope) ? (PdCoded){0} : coded;
}

PdCoded pd_values_target(PdScope *scope, const PdValues *values, bool may_be_mixed) {
    if (pd_scope_code(scope)) return (PdCoded){0};
    if (!values->are_codes && !values->not_numbers) return (PdCoded){.numbers = values->numbers};
    PdCoded coded = as_names(scope, values);
    if (values->not_numbers && !pd_scope_code(scope)) {
        int64_t numbers = 0;
        bool may_be_classes = may_be_mixed || coded.name_count <= 2;
        for (int64_t k = 0; k < coded.name_count; k++)
            numbers +=
                pd_cell_marks(coded.names[k]) || (!may_be_classes && pd_is_amount(coded.names[k]));
        if (numbers == coded.name_count || (!may_be_mixed && 2 * numbers > coded.name_count))
            refuse_text(scope, values);
    }
    return pd_scope_code(scope) ? (PdCoded){0} : coded;
}
