#include "io/covariate_data.h"

#include <string.h>
#include <strings.h>

#include "base/encoding.h"
#include "base/monitor.h"
#include "base/number.h"
#include "base/spelling.h"
#include "base/text_index.h"
#include "io/column_walk.h"
#include "io/vectors.h"
#include "problem/covariates.h"

/* More levels than this, and than half the samples, are IDs, dates or free text. */
enum { FEW_LEVELS = 10 };

typedef struct {
    PdReading *reading;
    PdScope *scope;
    PdArena *arena;
    const PdSubjects *samples;
    const PdRecord *fit;
    PdCovariateData read;
    PdDataList categorical; /* each name becomes NULL once it is met */
} Reader;

#define WARN(reader, ...)                                                                          \
    pd_warn((reader)->reading->options, &(reader)->reading->problem->comm, __VA_ARGS__)

static bool is_wanted(void *context, const char *name) {
    const Reader *reader = context;
    return !pd_get(reader->fit, "covariates/variables") ||
           pd_use_of(reader->fit, name) != PD_UNUSED;
}

static const char **numbers_as_texts(PdArena *arena, const PdValues *values) {
    const char **texts = pd_allocate(arena, values->count, sizeof *texts);
    char *room = pd_allocate(arena, values->count, PD_REAL_TEXT_BYTES);
    for (int64_t k = 0; texts && room && k < values->count; k++)
        if (!isnan(values->numbers[k]))
            texts[k] = pd_real_text(values->numbers[k], room + k * PD_REAL_TEXT_BYTES);
    return texts;
}

/* Spreadsheets leave no-break spaces where blanks were typed, and nobody sees them. */
static const char *with_plain_blanks(PdArena *arena, const char *text) {
    static const char no_break[] = "\xc2\xa0";
    char *plain = text && strstr(text, no_break) ? pd_duplicate_text(arena, text) : NULL,
         *end = plain;
    if (!plain) return text;
    for (; *text; text++) {
        bool is_no_break = strncmp(text, no_break, 2) == 0;
        *end++ = (char)(is_no_break ? ' ' : *text);
        text += is_no_break;
    }
    while (end > plain && end[-1] == ' ') end--;
    *end = '\0';
    plain += strspn(plain, " ");
    return pd_is_missing_label(plain) ? NULL : plain;
}

static void doubt_levels(Reader *reader, const PdVariable *variable) {
    int64_t count = variable->level_count;
    if (count > PD_MOST_COVARIATES || (count > FEW_LEVELS && 2 * count > reader->samples->count)) {
        pd_refuse(
            reader->scope,
            "the covariate '%s' is text with %lld different values (%s), too many to be levels; "
            "make it numbers, or name the other columns as TABLE:a,b,c",
            variable->name, (long long)count,
            pd_list_texts(reader->arena, variable->levels, count));
        return;
    }
    const char **skeletons = pd_skeletons(reader->arena, variable->levels, count);
    PdTextIndex index = pd_index_texts(reader->arena, skeletons, count);
    for (int64_t k = 0; k < count && !reader->arena->code; k++) {
        int64_t first = pd_find_text(&index, skeletons[k]);
        if (first == k) continue;
        WARN(reader,
             "the covariate '%s' has both '%.80s' and '%.80s', which count as different levels",
             variable->name, variable->levels[first], variable->levels[k]);
        return;
    }
}

static PdVariable as_levels(Reader *reader, const char *name, const PdValues *values) {
    PdArena *arena = reader->arena;
    const char **texts = values->texts ? values->texts : numbers_as_texts(arena, values);
    double *codes = pd_allocate_reals(arena, values->count);
    PdVariable variable = {.name = name, .values = codes};
    if (arena->code) return variable;
    for (int64_t k = 0; k < values->count; k++) texts[k] = with_plain_blanks(arena, texts[k]);
    variable.levels = pd_distinct_texts(arena, texts, values->count, &variable.level_count);
    PdTextIndex index = pd_index_texts(arena, variable.levels, variable.level_count);
    for (int64_t k = 0; k < values->count && !arena->code; k++)
        codes[k] = texts[k] ? (double)pd_find_text(&index, texts[k]) : NAN;
    if (!reader->fit && !arena->code) doubt_levels(reader, &variable);
    return variable;
}

static void note_gaps(Reader *reader, const PdVariable *variable, const PdValues *values) {
    if (!reader->read.remark) reader->read.remark = values->match.remark;
    for (int64_t k = 0; k < values->count && !reader->read.remark; k++)
        if (isnan(variable->values[k]))
            reader->read.remark =
                pd_sprintf(reader->arena, "'%s' is the first with a gap", variable->name);
}

static bool is_named_categorical(Reader *reader, const char *name) {
    bool is_named = false;
    for (int64_t k = 0; k < reader->categorical.count; k++) {
        const char **item = &reader->categorical.items[k];
        if (*item && (pd_is_same_text(*item, name) || strcasecmp(*item, name) == 0))
            *item = NULL, is_named = true;
    }
    return is_named;
}

static void refuse_unmet_categorical(Reader *reader) {
    const char **names = pd_allocate(reader->arena, reader->read.count, sizeof *names);
    for (int k = 0; names && k < reader->read.count; k++) names[k] = reader->read.variables[k].name;
    for (int64_t k = 0; names && k < reader->categorical.count; k++)
        if (reader->categorical.items[k])
            pd_refuse(reader->scope,
                      "--categorical names '%.80s', which is no covariate; choose among %s",
                      reader->categorical.items[k],
                      pd_list_texts(reader->arena, names, reader->read.count));
}

/* A matrix has no headings, so its columns go by their place among all covariates. */
static void add(void *context, const PdWalkedColumn *column) {
    Reader *reader = context;
    PdCovariateData *read = &reader->read;
    const PdValues *values = &column->values;
    const char *name =
        column->name ? column->name : pd_unnamed_covariate(reader->arena, read->count);
    if (read->count == PD_MOST_COVARIATES)
        pd_refuse(reader->scope,
                  "--covariates names more than %d columns; give fewer, and put the features in A",
                  PD_MOST_COVARIATES);
    if (pd_scope_code(reader->scope)) return;
    PdUse use = pd_use_of(reader->fit, name);
    /* Numbers with a stray word among them are refused here, and do not become levels. */
    if (use == PD_UNUSED)
        use = is_named_categorical(reader, name) || column->is_categorical ||
                      pd_values_target(reader->scope, values, false).names
                  ? PD_AS_LEVELS
                  : PD_AS_NUMBERS;
    if (pd_scope_code(reader->scope)) return;
    PdVariable variable =
        use == PD_AS_LEVELS
            ? as_levels(reader, name, values)
            : (PdVariable){.name = name, .values = pd_values_reals(reader->scope, values)};
    if (pd_scope_code(reader->scope)) return;
    note_gaps(reader, &variable, values);
    read->variables[read->count++] = variable;
}

static void note_matching(Reader *reader, const char *given, PdMatch match) {
    PdCovariateData *read = &reader->read;
    if (!match.by && !pd_names_text_table(given)) return;
    const char *by = match.by ? match.by : "position";
    read->matched_by =
        read->matched_by ? pd_sprintf(reader->arena, "%s; %s", read->matched_by, by) : by;
}

PdCovariateData pd_read_covariates(PdReading *reading, PdSubjects *samples, const PdRecord *fit) {
    PdArena *arena = &reading->scope.arena;
    Reader reader = {reading,
                     &reading->scope,
                     arena,
                     samples,
                     fit,
                     {.variables = pd_allocate(arena, PD_MOST_COVARIATES, sizeof(PdVariable))},
                     pd_split_data(arena, reading->options->categorical)};
    PdDataList parts = pd_split_repeated(arena, reading->options->covariates);
    int headerless = 0;
    for (int64_t k = 0; k < parts.count && !pd_scope_code(reader.scope); k++) {
        PdColumnWalk walk = {reading, samples, parts.items[k], "covariates", "covariate",
                             NULL,    !fit,    &reader,        is_wanted,    .take = add};
        if (headerless) walk.suffix = pd_sprintf(arena, "_%d", headerless + 1);
        pd_walk_columns(&walk);
        headerless += walk.has_made_up_names;
        if (walk.taken == 0 && !fit)
            pd_refuse(reader.scope,
                      "--covariates, %s, has no column but IDs and those that other options take; "
                      "add some",
                      walk.given);
        note_matching(&reader, walk.given, walk.first.match);
        pd_borrow_ids(samples, walk.first.ids);
    }
    if (!fit) refuse_unmet_categorical(&reader);
    return reader.read;
}
