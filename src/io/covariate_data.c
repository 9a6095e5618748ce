#include "io/covariate_data.h"

#include <string.h>
#include <strings.h>

#include "base/monitor.h"
#include "base/number.h"
#include "base/spelling.h"
#include "base/text_index.h"
#include "io/data_list.h"
#include "io/hdf5/variables.h"
#include "io/table/ids.h"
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
} Reader;

#define WARN(reader, ...)                                                                          \
    pd_warn((reader)->reading->options, &(reader)->reading->problem->comm, __VA_ARGS__)

static bool is_wanted(const Reader *reader, const char *name) {
    return !pd_scope_code(reader->scope) && (!pd_get(reader->fit, "covariates/variables") ||
                                             pd_use_of(reader->fit, name) != PD_UNUSED);
}

static const char **numbers_as_texts(PdArena *arena, const PdValues *values) {
    const char **texts = pd_take(arena, values->count, sizeof *texts);
    char *room = pd_take(arena, values->count, PD_REAL_TEXT_BYTES);
    for (int64_t k = 0; texts && room && k < values->count; k++)
        if (!isnan(values->numbers[k]))
            texts[k] = pd_real_text(values->numbers[k], room + k * PD_REAL_TEXT_BYTES);
    return texts;
}

/* Spreadsheets leave no-break spaces where blanks were typed, and nobody sees them. */
static const char *with_plain_blanks(PdArena *arena, const char *text) {
    static const char no_break[] = "\xc2\xa0";
    char *plain = text && strstr(text, no_break) ? pd_take_text(arena, text) : NULL, *end = plain;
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
    double *codes = pd_take_reals(arena, values->count);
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
                pd_take_format(reader->arena, "'%s' is the first with a gap", variable->name);
}

static void add(Reader *reader, const char *name, const PdValues *values, bool is_categorical) {
    PdCovariateData *read = &reader->read;
    if (read->count == PD_MOST_COVARIATES)
        pd_refuse(reader->scope,
                  "--covariates names more than %d columns; give fewer, and put the features in A",
                  PD_MOST_COVARIATES);
    if (pd_scope_code(reader->scope)) return;
    PdUse use = pd_use_of(reader->fit, name);
    /* Numbers with a stray word among them are refused here, and do not become levels. */
    if (use == PD_UNUSED)
        use = is_categorical || pd_values_target(reader->scope, values, false).names
                  ? PD_AS_LEVELS
                  : PD_AS_NUMBERS;
    if (pd_scope_code(reader->scope)) return;
    PdVariable variable =
        use == PD_AS_LEVELS
            ? as_levels(reader, name, values)
            : (PdVariable){.name = name, .values = pd_values_reals(reader->scope, values)};
    if (pd_scope_code(reader->scope)) return;
    note_gaps(reader, &variable, values);
    if (read->count == 0) read->first = *values;
    read->variables[read->count++] = variable;
}

/* A table's rows are matched once, for all its columns. */
static void add_column(Reader *reader, const PdTable *table, int64_t column, const char *name) {
    if (!is_wanted(reader, name)) return;
    const char *given = pd_take_format(reader->arena, "%s:%s", table->path, name);
    PdData data = {given,
                   "covariates",
                   {.name = given, .length = table->rows, .count = table->rows},
                   table,
                   column};
    const PdValues *first = &reader->read.first;
    if (!reader->read.count)
        pd_scope_fail(reader->scope,
                      pd_table_ids(reader->arena, table, column, (PdIds){0}, &data.vector.ids));
    PdValues values = reader->read.count
                          ? pd_match_alike(reader->reading, &data, first->match, first->count)
                          : pd_match_data(reader->reading, &data, reader->samples);
    add(reader, name, &values, false);
}

static void read_named_columns(Reader *reader, PdDataList list) {
    const PdTable *table = pd_read_data(reader->reading, list.items[0], "covariates").table;
    for (int64_t k = 0; k < list.count && !pd_scope_code(reader->scope); k++) {
        int64_t column = 0;
        pd_scope_fail(reader->scope, pd_table_find_column(reader->arena, table,
                                                          list.items[k] + list.prefix, &column));
        add_column(reader, table, column, list.items[k] + list.prefix);
    }
}

static bool is_in_file(PdArena *arena, const char *data, const char *path) {
    struct stat ours, theirs;
    size_t length = pd_data_file_length(data);
    return stat(pd_take_format(arena, "%.*s", (int)length, data), &theirs) == 0 &&
           stat(path, &ours) == 0 && ours.st_dev == theirs.st_dev && ours.st_ino == theirs.st_ino;
}

/* Whether another option takes this column of the table in the file `path`. */
static bool has_other_role(const Reader *reader, const char *path, const char *heading) {
    const PdOptions *options = reader->reading->options;
    const char *named[] = {options->target, options->sample_weights, options->fold_ids,
                           options->offset, options->validation};
    for (size_t k = 0; k < sizeof named / sizeof *named; k++) {
        if (!named[k] || strlen(named[k]) < strlen(heading)) continue;
        const char *end = named[k] + strlen(named[k]) - strlen(heading);
        if (strcasecmp(end, heading) == 0 && (end == named[k] || strchr(":/", end[-1])) &&
            (pd_is_own_data(named[k]) ? strcmp(path, reader->reading->problem->source->path) == 0
                                      : is_in_file(reader->arena, named[k], path)))
            return true;
    }
    return false;
}

static bool is_pedigree(const char *heading) {
    return pd_is_among(heading, "fid|iid|sid|pat|mat|#fid|#iid");
}

static bool holds_ids(Reader *reader, const PdTable *table, int64_t column, PdIds ids) {
    const char *heading = table->headings[column];
    bool is_named = pd_names_ids(heading) && table->layout.header != PD_NO_HEADER;
    if (is_pedigree(heading)) return true;
    if (table->columns == 1 ||
        (!is_named && !(ids.count && ids.iid[0] == pd_cell(&table->cells, 0, column))))
        return false;
    if (!pd_table_is_distinct(reader->arena, table, column)) return false;
    if (*heading && !is_named && !reader->fit)
        WARN(reader,
             "the column '%.80s' of %s is taken for IDs; if it is a covariate, name them all as "
             "%s:a,b,c",
             heading, table->path, table->path);
    return true;
}

static void read_whole_table(Reader *reader, const char *path) {
    PdTable *table = pd_take(reader->arena, 1, sizeof *table);
    PdIds ids = {0};
    if (!table) return;
    pd_scope_fail(reader->scope, pd_table_read(reader->arena, path, NULL, table));
    if (pd_scope_code(reader->scope)) return;
    pd_scope_fail(reader->scope,
                  pd_table_ids(reader->arena, table, -1, reader->samples->ids, &ids));
    for (int64_t k = 0; k < table->columns && !pd_scope_code(reader->scope); k++)
        if (!holds_ids(reader, table, k, ids) && !has_other_role(reader, path, table->headings[k]))
            add_column(reader, table, k, table->headings[k]);
}

static PdHdfVariables look_into(Reader *reader, const char *data) {
    PdHdfVariables found = {0};
    if (!pd_scope_code(reader->scope))
        pd_scope_fail(reader->scope,
                      pd_find_hdf_variables(reader->arena, reader->reading->problem->source->path,
                                            data, (int)reader->samples->count, &found));
    return pd_scope_code(reader->scope) ? (PdHdfVariables){0} : found;
}

static void add_vector(Reader *reader, const char *given, const char *name, bool is_categorical) {
    if (!is_wanted(reader, name)) return;
    PdData data = pd_read_data(reader->reading, given, "covariates");
    PdValues values = pd_match_data(reader->reading, &data, reader->samples);
    add(reader, name, &values, is_categorical);
}

/* A matrix has no headings, so its columns go by their place among all covariates. */
static void add_matrix(Reader *reader, const char *given, PdHdfVariables found) {
    int64_t m = reader->samples->count, before = reader->read.count;
    for (int64_t k = 0; k < found.count && !pd_scope_code(reader->scope); k++)
        add(reader, pd_unnamed_covariate(reader->arena, before + k),
            &(PdValues){.label = given, .count = m, .numbers = found.matrix + k * m}, false);
}

static void read_item(Reader *reader, const char *given, const char *name) {
    PdHdfVariables found = look_into(reader, given);
    if (found.matrix) add_matrix(reader, given, found);
    if (!found.matrix && !found.headings)
        add_vector(reader, given, *name == '/' ? strrchr(name, '/') + 1 : name,
                   found.is_categorical);
    size_t length = pd_data_file_length(given);
    const char *file = length ? pd_take_format(reader->arena, "%.*s", (int)length, given)
                              : reader->reading->problem->source->path;
    for (int64_t k = 0; found.headings && k < found.count && !pd_scope_code(reader->scope); k++) {
        const char *heading = found.headings[k],
                   *column = pd_take_format(reader->arena, "%s:%s", given, heading);
        if (has_other_role(reader, file, heading) || is_pedigree(heading)) continue;
        if (pd_names_ids(heading))
            WARN(reader, "%s is taken for IDs; if it is a covariate, name them all as %s:a,b,c",
                 column, given);
        else
            add_vector(reader, column, heading, look_into(reader, column).is_categorical);
    }
}

PdCovariateData pd_read_covariates(PdReading *reading, const PdSubjects *samples,
                                   const PdRecord *fit) {
    const char *given = reading->options->covariates;
    PdArena *arena = &reading->scope.arena;
    Reader reader = {
        reading, &reading->scope,
        arena,   samples,
        fit,     {.variables = pd_take(arena, PD_MOST_COVARIATES, sizeof(PdVariable))}};
    PdDataList list = pd_split_data(arena, given);
    bool is_table = pd_names_text_table(given),
         is_whole = is_table && (!list.prefix || !given[list.prefix]);
    for (int64_t k = 0; k < list.count && !is_whole && list.count > 1; k++)
        if (!list.items[k][list.prefix])
            pd_refuse(reader.scope,
                      "--covariates has an empty name in '%s'; write TABLE:a,b,c with no blanks",
                      given);
    if (pd_scope_code(reader.scope)) return reader.read;
    size_t file = pd_data_file_length(given);
    if (is_whole)
        read_whole_table(&reader, file ? pd_take_format(arena, "%.*s", (int)file, given) : given);
    else if (is_table)
        read_named_columns(&reader, list);
    for (int64_t k = 0; k < list.count && !is_table; k++)
        read_item(&reader, list.items[k],
                  list.items[k] + (list.items[k][list.prefix] ? list.prefix : 0));
    if (reader.read.count == 0 && !fit)
        pd_refuse(
            reader.scope,
            "--covariates, %s, has no column but IDs and those that other options take; add some",
            given);
    return reader.read;
}
